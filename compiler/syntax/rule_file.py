"""Opens a rule file in any of the formats, which are told apart by content."""

import re
from collections import Counter
from collections.abc import Collection
from enum import Enum

from tagloom.compiler.rules import RuleFile
from tagloom.compiler.syntax import brill, parser
from tagloom.compiler.syntax.diagnostics import Findings, Problems
from tagloom.compiler.syntax.parser import Opener, Outline
from tagloom.compiler.syntax.scope import Scope
from tagloom.runtime.cg.binaries import is_cg3_binary
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.files import Path, name_of, read_text

_SAMPLE = 2000


class Format(Enum):
    LANGUAGE = "rules"
    CONTEXTUAL = "Brill's contextual rules"
    UNKNOWN_WORD = "Brill's unknown-word rules"


def _votes(text: str) -> Counter[Format | None]:
    """How many lines look like each format, and how many like none."""
    votes: Counter[Format | None] = Counter()
    for line in text.split("\n"):
        fields = line.split()
        if not fields or line.startswith(";;;"):
            continue
        # "#" opens a comment in the rule language, and is a tag in Brill's files.
        is_comment = fields[0].startswith("#")
        if brill.is_contextual(fields) and not (is_comment and fields[0] != "#"):
            votes[Format.CONTEXTUAL] += 1
        elif is_comment:
            continue
        elif brill.is_unknown_word(fields):
            votes[Format.UNKNOWN_WORD] += 1
        else:
            votes[Format.LANGUAGE if re.search(r"->|[();=]", line) else None] += 1
    return votes


def _is_plainly_language(text: str) -> bool:
    """Whether its first lines give it more votes than all the others could give another format."""
    rivals, start = sum(map(text.count, brill.STEMS)), 0
    while rivals >= 0 and (end := text.find("\n", start + _SAMPLE) + 1):
        rivals, start = rivals - _votes(text[start:end])[Format.LANGUAGE], end
    return rivals < 0


def is_lexicon(text: str) -> bool:
    votes = _votes(text)
    return votes[None] > votes.total() / 2 and not re.search(r" -> |^(LIST|SET) .*=", text, re.M)


def format_of(text: str) -> Format:
    """The format that most lines look like, so that a broken line gets its own format's message."""
    if _is_plainly_language(text):
        return Format.LANGUAGE
    votes = _votes(text)
    found = max(Format, key=lambda format: votes[format])
    if not votes[found] and re.search(r"^(;;;|[^#\s]+[ \t]+\S+[ \t]+\S*(TAG|WD|GRAM))", text, re.M):
        return Format.CONTEXTUAL
    return found


def rule_text(path: Path) -> str:
    """The text of a rule file, or the translation of one of CG-3's compiled grammars."""
    return parser.translated(path) or read_text(path)


def read_rules(path: Path, tagset: Collection[str] | None = None) -> RuleFile:
    """`tagset` is that of the model the rules belong to; without one there is no lexicon either."""
    found = outline(rule_text(path), name_of(path), tagset)
    if is_cg3_binary(path):
        found.findings.warnings.clear()  # They are about a text that nobody can mend.
    return found.checked()


def outline(
    text: str, name: str, tagset: Collection[str] | None, opener: Opener = parser.from_disk
) -> Outline:
    format = format_of(text)
    if format is Format.LANGUAGE:
        return parser.outline(text, name, tagset, opener)
    problems = Problems(name, text, Findings())
    rules = brill.parse(text, problems, unknown_words=format is Format.UNKNOWN_WORD)
    if format is Format.UNKNOWN_WORD and tagset is None and not problems.findings.errors:
        cause = "unknown-word rules need a lexicon; put both in a folder, and use that as the model"
        problems.note(TagloomError(cause, rules[0].location))
    return Outline(RuleFile(tuple(rules)), problems.findings, Scope())
