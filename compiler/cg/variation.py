"""The flags of vislcg3 that change a grammar's rules, and not how a stream is read or written."""

import re
from dataclasses import dataclass, replace

from tagloom.compiler.rules import (
    Alternatives,
    AnyOf,
    Constraint,
    ConstraintGrammar,
    Context,
    Negate,
    Test,
)
from tagloom.runtime.cg.codes import AFTER_SECTIONS, BEFORE_SECTIONS, Action, Modifier, Option
from tagloom.runtime.cg.tag_patterns import Match, Pattern, matcher

_MAPPINGS = (Action.MAP, Action.ADD, Action.REPLACE)
_CORRECTIONS = (Action.SUBSTITUTE, Action.APPEND)
_SCANS = Modifier.SCAN_FIRST | Modifier.SCAN_ALL
_SPANS = Modifier.SPAN_LEFT | Modifier.SPAN_RIGHT


@dataclass(frozen=True)
class Variation:
    """Each field is named for its flag.

    `rules` is a list of lines such as 3,10-20, and `rule` a name or a line. `nrules` and `nrules_v`
    are regular expressions for the names of the rules to keep and to leave out.
    """

    rules: str | None = None
    rule: str | None = None
    nrules: str | None = None
    nrules_v: str | None = None
    no_mappings: bool = False
    no_corrections: bool = False
    no_before_sections: bool = False
    no_sections: bool = False
    no_after_sections: bool = False
    unsafe: bool = False
    single_run: bool = False
    always_span: bool = False
    vislcg_compat: bool = False
    ordered: bool = False
    prefix: str | None = None
    text_delimit: str | None = None

    def __post_init__(self) -> None:
        if self.rules is not None and not re.fullmatch(r"\d+(-\d+)?(,\d+(-\d+)?)*", self.rules):
            raise ValueError(f"--rules takes lines such as 3,10-20, not {self.rules!r}")
        if self.prefix is not None and len(self.prefix) != 1:
            raise ValueError("the mapping prefix is one character")

    def applied(self, grammar: ConstraintGrammar) -> ConstraintGrammar:
        """A rule that is left out gets an empty target, so that the others keep their places."""
        rules = grammar.constraints
        if self.rule is not None and not any(map(self._is_named, rules)):
            raise ValueError(f"no rule has the name or the line {self.rule}")
        delimiters = [] if self.text_delimit is None else [_text_pattern(self.text_delimit)]
        return replace(
            grammar,
            constraints=tuple(map(self._rule, rules)),
            templates={name: self._test(test) for name, test in grammar.templates.items()},
            mapping_prefix=self.prefix or grammar.mapping_prefix,
            ordered=grammar.ordered or self.ordered,
            text_delimiters=(*grammar.text_delimiters, *delimiters),
        )

    def _is_named(self, rule: Constraint) -> bool:
        return self.rule in (rule.name, str(rule.location.line))

    def _runs(self, rule: Constraint) -> bool:
        spans = [span.split("-") for span in self.rules.split(",")] if self.rules else []
        headings = {
            BEFORE_SECTIONS: self.no_before_sections,
            AFTER_SECTIONS: self.no_after_sections,
        }
        return not (
            (spans and not any(int(s[0]) <= rule.location.line <= int(s[-1]) for s in spans))
            or (self.rule is not None and not self._is_named(rule))
            or (self.nrules is not None and not _finds(self.nrules, rule.name))
            or (self.nrules_v is not None and _finds(self.nrules_v, rule.name))
            or (self.no_mappings and rule.action in _MAPPINGS)
            or (self.no_corrections and rule.action in _CORRECTIONS)
            or headings.get(rule.section, self.no_sections)
        )

    def _rule(self, rule: Constraint) -> Constraint:
        options = rule.options & ~Option.ITERATE if self.single_run else rule.options
        if self.unsafe and rule.action in (Action.REMOVE, Action.IFF):
            options |= Option.NONE if options & Option.SAFE else Option.UNSAFE
        return replace(
            rule,
            target=rule.target if self._runs(rule) else AnyOf(()),
            options=options,
            tests=tuple(map(self._test, rule.tests)),
            partners=tuple(map(self._test, rule.partners)),
        )

    def _test(self, test: Test) -> Test:
        match test:
            case Negate(inner):
                return Negate(self._test(inner))
            case Alternatives(options, link):
                return replace(
                    test, options=tuple(map(self._test, options)), link=link and self._test(link)
                )
            case Context(modifiers=modifiers, link=link):
                if self.always_span and modifiers & _SCANS:
                    modifiers |= _SPANS
                test = replace(test, modifiers=modifiers, link=link and self._test(link))
                # In CG-2, NOT turns round the whole chain.
                if self.vislcg_compat and test.negated:
                    return Negate(replace(test, negated=False))
        return test


def _finds(expression: str, name: str) -> bool:
    return bool(matcher(Pattern(Match.TEXT, expression, False))(name))


def _text_pattern(text: str) -> Pattern:
    """From an expression, which may stand between slashes as in /<p>/ri."""
    match = re.fullmatch(r"/(.*)/([ri]*)", text, re.S)
    pattern = Pattern(Match.TEXT, match[1] if match else text, bool(match and "i" in match[2]))
    matcher(pattern)
    return pattern
