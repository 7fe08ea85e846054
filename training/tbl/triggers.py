"""What a learned rule may ask about a word. Each answer stands for a set of the rule language."""

from collections import Counter
from collections.abc import Callable

from tagloom.compiler.folder.counts import Lexicon
from tagloom.compiler.reference.transformations import allowed
from tagloom.compiler.rules import UNKNOWN, Set, WordTest, WordTestKind
from tagloom.runtime.core import spelling
from tagloom.training.counting import is_private

Trigger = Callable[[str, Lexicon], list[str]]
"""The texts for which one kind of word test holds of a word."""

MANIFOLD = ("can", "contains", "cut-suffix", "cut-prefix", "add-suffix", "add-prefix")
"""The triggers that may have several answers for one word."""
MAX_ANSWERS = 6

_LENGTHS = range(1, 6)
_AFFIX_LENGTHS = range(1, 5)
_ADDED_AFFIXES = 12


def _suffix(length: int) -> Trigger:
    return lambda word, _: [word[-length:]] if len(word) >= length else []


def _prefix(length: int) -> Trigger:
    return lambda word, _: [word[:length]] if len(word) >= length else []


def _class(word: str, lexicon: Lexicon) -> list[str]:
    tags = allowed(word, lexicon)
    return [" ".join(sorted(tags))] if tags else []


def _cut_suffixes(word: str, lexicon: Lexicon) -> list[str]:
    return [word[-n:] for n in _AFFIX_LENGTHS if word[:-n] in lexicon]


def _cut_prefixes(word: str, lexicon: Lexicon) -> list[str]:
    return [word[:n] for n in _AFFIX_LENGTHS if word[n:] in lexicon]


_TRIGGERS: dict[str, Trigger] = {
    "word": lambda word, _: [] if is_private(word) else [spelling.lower(word)],
    "form": lambda word, _: [] if is_private(word) else [word],
    "shape": lambda word, _: [spelling.shape(word)],
    "unknown": lambda word, lexicon: [] if word in lexicon else [""],
    "class": _class,
    "can": lambda word, lexicon: list(allowed(word, lexicon)),
    "contains": lambda word, _: [char for char in dict.fromkeys(word) if not char.isalnum()],
    "cut-suffix": _cut_suffixes,
    "cut-prefix": _cut_prefixes,
    **{f"suffix{length}": _suffix(length) for length in _LENGTHS},
    **{f"prefix{length}": _prefix(length) for length in _LENGTHS},
}
GIVEN = WordTestKind.GIVEN.value
"""The one name that asks about the given column, and not the word."""
NAMES = ("tag", *_TRIGGERS, "add-suffix", "add-prefix")


def trigger(name: str, sample: Lexicon) -> Trigger:
    if name in _TRIGGERS:
        return _TRIGGERS[name]
    # Any text might be added to a word, so only the affixes that most often make one are tried.
    cuts = _TRIGGERS[name.replace("add", "cut")]
    found = Counter(affix for word in sample for affix in cuts(word, sample))
    affixes = [affix for affix, _ in found.most_common(_ADDED_AFFIXES)]
    if name == "add-suffix":
        return lambda word, lexicon: [affix for affix in affixes if word + affix in lexicon]
    return lambda word, lexicon: [affix for affix in affixes if affix + word in lexicon]


def meaning(name: str, answer: str) -> Set:
    if name == "unknown":
        return UNKNOWN
    return WordTest(
        WordTestKind.FOLDED if name == "word" else WordTestKind(name.rstrip("12345")), answer
    )
