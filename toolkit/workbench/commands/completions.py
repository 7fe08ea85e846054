"""The words that the language server offers to complete."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from tagloom.compiler.rules import ConstraintGrammar, Part, Tag, atoms
from tagloom.compiler.syntax import syntax_errors
from tagloom.compiler.syntax.printer import set_text
from tagloom.compiler.syntax.token_tags import NAMED_ASKS, SPECIAL
from tagloom.workbench.commands.check import Checker

_KEYWORDS = sorted({*syntax_errors.STATEMENTS, *syntax_errors.SETTINGS, *syntax_errors.KEYWORDS})
_DEFINITION = re.compile(r"[\n;][ \t]*(?i:O?LIST|SET|(TEMPLATE))\s+([^\s();]+)\s+=")


class Vocabulary(NamedTuple):
    """`size` is the number of characters that were read for it."""

    sets: list[str]
    templates: list[str]
    tags: list[str]
    size: int

    def with_definitions(self, text: str) -> "Vocabulary":
        """With the names that a later text defines, found at a glance."""
        found = _DEFINITION.findall("\n" + text)
        return self._replace(
            sets=self.sets + [name for is_template, name in found if not is_template],
            templates=self.templates + [name for is_template, name in found if is_template],
        )

    def words(self) -> Iterator[tuple[str, str]]:
        """Each with what it is."""
        groups = {
            "set": self.sets,
            "template": [f"T:{name}" for name in self.templates],
            "tag": self.tags,
            "test": [*SPECIAL, *(f"<{kind}:" for kind in NAMED_ASKS)],
            "keyword": _KEYWORDS,
        }
        return ((word, what) for what, words in groups.items() for word in dict.fromkeys(words))


def vocabulary_of(checker: Checker) -> Vocabulary:
    tags = checker.tagset or _named_tags(checker)
    return Vocabulary(
        [name for own in checker.own for name in own.scope.definitions],
        [name for own in checker.own for name in own.scope.templates],
        [tag if tag[0] == '"' else set_text(Tag(tag)) for tag in sorted(tags)],
        sum(map(len, checker.texts.values())),
    )


def _named_tags(checker: Checker) -> set[str]:
    """A grammar's rules are walked as one, so that a set which they share is walked once."""
    files = [own.rules for own in checker.own]
    grammars = (ConstraintGrammar(file.grammar.constraints) for file in files if file.grammar)
    named: Iterator[Part] = chain(grammars, *(file.transformations for file in files))
    return {atom.name for part in named for atom in atoms(part) if isinstance(atom, Tag)}
