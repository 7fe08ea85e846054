"""The counts of a given column: which tags go with each of its values."""

from collections import Counter
from collections.abc import Sequence

from tagloom.compiler.counts import Lexicon
from tagloom.runtime.lexicon import READINGS_LIMIT
from tagloom.runtime.spelling import composed
from tagloom.training.corpus import Sentence
from tagloom.training.estimate import is_private


def count_given(sentences: Sequence[Sentence]) -> Lexicon:
    pairs = Counter(p for s in sentences if s.given for p in zip(s.given, s.tags, strict=True))
    counts: Lexicon = {}
    for value, count, tag in sorted((value, -n, tag) for (value, tag), n in pairs.items()):
        # The file's reader composes accents, and a value has to come back as it is.
        is_listable = not is_private(value) and composed(value) == value
        if is_listable and len(tags := counts.setdefault(value, {})) < READINGS_LIMIT:
            tags[tag] = -count
    return counts


def given_without(whole: Lexicon, held: Sequence[Sentence]) -> Lexicon:
    part = count_given(held)
    rows = {
        value: {t: rest for t, n in tags.items() if (rest := n - part.get(value, {}).get(t, 0)) > 0}
        for value, tags in whole.items()
    }
    return {value: tags for value, tags in rows.items() if tags}
