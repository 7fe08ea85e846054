"""The terminals and LALR tables that Lark makes of a grammar, as plain data.

Making them takes longer than most files' parse, so they are cached, and Lark is then not imported.
"""

from importlib import resources
from typing import Any, NamedTuple

from tagloom.runtime.cache import Cache, digest

END = "END_OF_TEXT"


class Tables(NamedTuple):
    terminals: dict[str, str]
    """Their regular expressions, in the order in which Lark tries them."""
    ignored: list[str]
    dropped: list[str]
    """The terminals that trees leave out."""
    actions: list[dict[str, int]]
    """For each state and symbol, the next state, or ~N to reduce by rule N."""
    rules: list[tuple[int, str, str, bool]]
    """How many symbols each takes; the symbol it gives; the name of its node, unless its children
    go to its parent; and whether an only child stands for it."""
    start: int
    end: int


def source(name: str) -> str:
    return resources.files("tagloom.grammars").joinpath(name).read_text(encoding="utf-8")


def tables(name: str) -> Tables:
    text = source(name)
    store, key = Cache(), f"parser-{digest(text)}"
    if found := store.get(key):
        return Tables(**found[0])
    made = _made(text)
    store.put(key, made._asdict(), {})
    return made


def _made(text: str) -> Tables:
    import lark
    from lark.parsers.lalr_analysis import Shift

    def precedence(terminal: Any) -> tuple[int, int, int, str]:
        pattern = terminal.pattern
        return -terminal.priority, -pattern.max_width, -len(pattern.value), terminal.name

    def described(rule: Any) -> tuple[int, str, str, bool]:
        symbol = str(rule.origin.name)
        name = "" if symbol[0] == "_" else rule.alias or rule.options.template_source or symbol
        return len(rule.expansion), symbol, str(name), rule.options.expand1 and not rule.alias

    # Lark's own lexer is never run, so the one that is quickest to make will do.
    parser: Any = lark.Lark(text, parser="lalr", lexer="basic", maybe_placeholders=False)
    table = parser.parser.parser.parser.parse_table
    numbers = {id(rule): number for number, rule in enumerate(parser.rules)}
    actions = [
        {
            END if symbol == "$END" else str(symbol): to if action is Shift else ~numbers[id(to)]
            for symbol, (action, to) in table.states[state].items()
        }
        for state in range(len(table.states))
    ]
    symbols = (symbol for rule in parser.rules for symbol in rule.expansion)
    return Tables(
        {str(t.name): t.pattern.to_regexp() for t in sorted(parser.terminals, key=precedence)},
        list(map(str, parser.ignore_tokens)),
        sorted({str(symbol.name) for symbol in symbols if symbol.is_term and symbol.filter_out}),
        actions,
        list(map(described, parser.rules)),
        table.start_states["start"],
        table.end_states["start"],
    )
