"""The forms of rule that the learner tries, and the features of a token that they are made of."""

from collections.abc import Callable

from tagloom.compiler.counts import Lexicon
from tagloom.compiler.reference import allowed
from tagloom.compiler.rules import UNKNOWN, Ask, Set, Word
from tagloom.runtime import spelling
from tagloom.training.estimate import is_private

Feature = Callable[[str, Lexicon], Set | None]
"""The set that a word is in, of some family of sets that do not overlap; None if there is none."""
Slot = tuple[str, int, int]
Template = tuple[Slot, ...]

_COMMON = 100


def _folded(word: str, lexicon: Lexicon) -> Set | None:
    return None if is_private(word) else Word(Ask.FOLDED, spelling.lower(word))


def _suffix(length: int) -> Feature:
    return lambda word, _: Word(Ask.SUFFIX, word[-length:]) if len(word) >= length else None


def _class(word: str, lexicon: Lexicon) -> Set | None:
    # A common word's rarest tags differ from fold to fold, so its class would name the fold.
    if sum(lexicon.get(word, {}).values()) > _COMMON:
        return None
    tags = allowed(word, lexicon)
    return Word(Ask.CLASS, " ".join(sorted(tags))) if tags else None


FEATURES: dict[str, Feature] = {
    "word": _folded,
    "shape": lambda word, _: Word(Ask.SHAPE, spelling.shape(word)),
    "unknown": lambda word, lexicon: None if word in lexicon else UNKNOWN,
    "class": _class,
    **{f"suffix{length}": _suffix(length) for length in (1, 2, 3)},
}

# A slot is a feature and an offset or a range of them. Where scores tie, the earlier form wins.
_FORMS = """
tag@-1 | tag@1 | tag@-2 | tag@2 | tag@-2..-1 | tag@1..2 | tag@-3..-1 | tag@1..3
tag@-1 tag@1 | tag@-2 tag@-1 | tag@1 tag@2
word@0 | word@-1 | word@1 | word@-2 | word@2 | word@-2..-1 | word@1..2
word@-1 word@0 | word@0 word@1 | word@0 word@2 | word@-2 word@0
tag@-1 word@0 | word@0 tag@1 | tag@-2 word@0 | word@0 tag@2 | word@0 tag@1..2 | tag@-2..-1 word@0
tag@-1 word@0 tag@1 | word@0 tag@1 tag@2 | word@-1 tag@1 | tag@-1 word@1 | tag@-2 word@-1
class@0 | tag@-1 class@0 | class@0 tag@1 | tag@-2..-1 class@0 | tag@-3..-1 class@0
tag@-1 class@0 tag@1 | tag@-2 tag@-1 class@0 | word@-1 class@0 | class@0 word@1 | class@1
shape@0 | shape@0 tag@-1 | shape@0 tag@1 | shape@-1 shape@0 | shape@0 shape@1
tag@-1 shape@0 tag@1 | shape@-1 shape@0 shape@1 | shape@0 class@0 tag@-1
unknown@0 tag@-1 | unknown@0 tag@1 | unknown@0 shape@0 tag@-1 | unknown@0 shape@0 tag@1
unknown@0 class@0 | unknown@0 suffix2@0 | unknown@0 suffix3@0
suffix1@0 tag@-1 | suffix2@0 tag@-1 | suffix3@0 tag@-1 | suffix2@0 tag@1 | suffix3@0 tag@1
"""


def _slot(text: str) -> Slot:
    feature, _, span = text.partition("@")
    first, _, last = span.partition("..")
    return feature, int(first), int(last or first)


TEMPLATES: tuple[Template, ...] = tuple(
    tuple(map(_slot, form.split())) for form in _FORMS.strip().replace("\n", "|").split("|")
)
