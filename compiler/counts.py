"""The counts in a model's folder: its lexicon and its tag trigrams, read and written as text."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from tagloom.runtime.errors import Location, TagloomError, suggest
from tagloom.runtime.files import Path, name_of, read_text
from tagloom.runtime.lexicon import READINGS_LIMIT
from tagloom.runtime.spelling import composed

Lexicon = dict[str, dict[str, int]]
"""Each word's tags with their counts. A count of 0 means that the file gave none."""
Trigrams = Counter[tuple[str, str, str]]
"""Counts of three states: each a tag, a tag and CAPITAL, or a sentence's edge."""

START, STOP = "<s>", "</s>"
CAPITAL = " A"
"""Follows the tag of a capitalised word, where the HMM keeps those apart. No tag holds a blank."""
_NUMBER = re.compile(r"[-+.,\d]*\d([eE][-+]?\d+)?")
QUOTED = "this tag is in quotes, as a spreadsheet writes it; save the file without them"


def _lines(path: Path) -> Iterator[tuple[str, Location]]:
    name = name_of(path)
    for number, line in enumerate(read_text(path).split("\n"), 1):
        line = line.strip(" \t")
        if line and not is_comment(line):
            yield line, Location(name, number, 1)


def is_comment(line: str) -> bool:
    """It has no tab, since a word may begin with ;;; too."""
    return line.startswith(";;;") and "\t" not in line


def is_quoted(tag: str) -> bool:
    return len(tag) > 2 and tag[0] == tag[-1] == '"'


def _is_count(field: str) -> bool:
    return field.isascii() and field.isdigit() and len(field) < 16


def read_lexicon(path: Path) -> Lexicon:
    """A line is a word and its tags, each of which may have a count after it.

    That covers Brill's format and ours. A word that holds a space needs a tab after it.
    """
    lexicon: Lexicon = {}
    for line, place in _lines(path):
        word, _, rest = line.partition("\t" if "\t" in line else " ")
        fields = rest.split()
        if not fields:
            raise TagloomError(f"{word} has no tag; a line is WORD TAG [COUNT]", place, line)
        if "\t\t" in line:
            raise TagloomError("a column is empty; a line is WORD TAG [COUNT]", place, line)
        if is_quoted(fields[0]):
            raise TagloomError(QUOTED, place._replace(column=line.index(fields[0]) + 1), line)
        tags = lexicon.setdefault(composed(word.rstrip(" ")), {})
        tag = None
        for field in fields:
            if tag is not None and _is_count(field):
                tags[tag] += int(field)
                tag = None
            elif tag is not None and _NUMBER.fullmatch(field):
                place = place._replace(column=line.rindex(field) + 1)
                raise TagloomError(
                    f"a count is a whole number in digits 0 to 9, not {field}", place, line
                )
            else:
                tag = field
                tags.setdefault(tag, 0)
        if len(tags) > READINGS_LIMIT:
            raise TagloomError(f"{word} has more than {READINGS_LIMIT} tags", place)
    return lexicon


def lexicon_text(lexicon: Mapping[str, Mapping[str, int]]) -> str:
    return "".join(
        f"{word}\t{tag}\t{count}\n" if count else f"{word}\t{tag}\n"
        for word, tags in lexicon.items()
        for tag, count in tags.items()
    )


def shares(counts: Mapping[str, int]) -> dict[str, float]:
    """P(tag | word). Tags without counts count 1, 1/2, 1/3 in their order."""
    weights = {tag: count or 1 / place for place, (tag, count) in enumerate(counts.items(), 1)}
    total = sum(weights.values())
    return {tag: weight / total for tag, weight in weights.items()}


def read_trigrams(path: Path, tagset: Collection[str], capitals: bool = False) -> Trigrams:
    """After its count a line may say which of its words are capitalised, as in Aaa."""
    trigrams: Trigrams = Counter()
    for line, place in _lines(path):
        fields = line.split()
        cases = fields.pop() if len(fields) == 5 and re.fullmatch("[Aa]{3}", fields[4]) else ""
        if len(fields) != 4 or not _is_count(fields[3]):
            raise TagloomError("expected three tags and a count", place, line)
        if capitals and not cases:
            cause = "hmm.capitals needs counts that keep capitals apart; train with --capitals"
            raise TagloomError(cause, place, line)
        for tag, edge in zip(fields, (START, START, STOP), strict=False):
            if tag != edge and tag not in tagset:
                cause = f"{tag} is not a tag of the lexicon{suggest(tag, list(tagset))}"
                raise TagloomError(cause, place._replace(column=line.index(tag) + 1), line)
        marks = [CAPITAL * (capitals and case == "A") for case in cases or "aaa"]
        a, b, c = (tag + mark * (tag in tagset) for tag, mark in zip(fields, marks, strict=False))
        trigrams[a, b, c] += int(fields[3])
    if not trigrams.total():
        raise TagloomError("there are no counts in this file", Location(name_of(path)))
    return trigrams


def trigrams_text(trigrams: Trigrams, capitals: bool = False) -> str:
    lines = []
    for states, count in sorted(trigrams.items()):
        fields = [*(state.removesuffix(CAPITAL) for state in states), str(count)]
        if capitals:
            fields.append("".join("aA"[state.endswith(CAPITAL)] for state in states))
        lines.append("\t".join(fields) + "\n")
    return "".join(lines)
