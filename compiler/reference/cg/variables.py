"""A stream's variables, which rules and commands in the stream set."""

from dataclasses import dataclass, field

from tagloom.compiler.reference.cg.cohorts import Window
from tagloom.compiler.rules import ConstraintGrammar, Set, StreamVariable, Tag, Variable, walk
from tagloom.runtime.cg.codes import Action
from tagloom.runtime.cg.stream_text import Changes, commands_for, read_blank, take_commands
from tagloom.runtime.cg.tag_patterns import Pattern, matcher


def uses_variables(grammar: ConstraintGrammar) -> bool:
    """If a grammar does not, the commands for variables are text like any other."""
    actions = {rule.action for rule in grammar.constraints}
    return bool(actions & {Action.SETVARIABLE, Action.REMVARIABLE}) or any(
        isinstance(part, StreamVariable)
        or (isinstance(part, Variable) and part.text.startswith(("VAR:", "LVAR:")))
        for part in walk(grammar)
    )


@dataclass
class Commands:
    """Reads the commands for variables. They are `pending` until the next window begins.

    In CG's format they leave the text, and are written again before that window.
    """

    are_obeyed: bool
    is_cg: bool = True
    pending: Changes = field(default_factory=dict)

    def read(self, text: str) -> str:
        """Returns what is left of the text."""
        if self.are_obeyed and not self.is_cg:
            read_blank(text, self.pending)
        return take_commands(text, self.pending) if self.are_obeyed and self.is_cg else text

    def take(self) -> Changes:
        changes, self.pending = self.pending, {}
        return changes

    def flush(self) -> str:
        """The commands that no window has taken."""
        changes = self.take()
        return commands_for(changes, changes) if self.is_cg else ""


@dataclass
class Variables:
    """`to_write` names those whose values are to be written before the window that is being run."""

    values: dict[str, str]
    to_write: set[str] = field(default_factory=set)

    def begin(self, window: Window) -> None:
        for name, value in window[0].commands.items():
            self.change(name, value, writes=True)
        window[0].variables = self.values

    def end(self, window: Window) -> str:
        """Returns the commands that go before the window."""
        window[0].variables = dict(self.values)
        names, self.to_write = self.to_write, set()
        return commands_for(names, self.values)

    def change(self, name: str, value: str | None, writes: bool) -> None:
        if value is None:
            self.values.pop(name, None)
        else:
            self.values[name] = value
        if writes:
            self.to_write.add(name)

    def named_by(self, item: Set) -> str | None:
        """A pattern names the first variable that it matches."""
        if isinstance(item, Pattern):
            return next(filter(matcher(item), self.values), None)
        return item.name if isinstance(item, Tag) else None
