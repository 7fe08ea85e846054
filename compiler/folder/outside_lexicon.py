"""What an outside lexicon's tags mean in a model's own tagset.

It may follow other conventions, or have other tags altogether. So its tags are translated by the
words that both lexicons list: if its rare VBN words are often JJ in the corpus, so may the next be.
A tag that the corpus has too also stands for itself. A tag that the corpus lacks is never given.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

from tagloom.compiler.folder.counts import Lexicon, shares
from tagloom.runtime.core.spelling import lower

Shares = dict[str, float]
_Setting = tuple[bool, str]
_Votes = dict[tuple[str, bool, str | None], Shares]

# In words: the weight of a tag's standing for itself, of each shared word that is not rare, and of
# all words with a tag beside those that also have the same clue.
_ITSELF = 1.0
_COMMON = 0.01
_SMOOTHING = 30.0
_LEAST = 0.005
_MOST = 16


def translated(
    outside: Lexicon, lexicon: Lexicon, tagset: Collection[str], rare: int
) -> dict[str, Shares]:
    """P(tag | word) for the outside words, the likeliest first. Like entries share one object."""
    votes = _votes(outside, lexicon, tagset, rare)
    clues = {clue for _, _, clue in votes}
    known: dict[object, Shares] = {}
    words = {}
    for word, tags in outside.items():
        capitalised, clue = _setting(word, outside)
        key = (capitalised, clue in clues and clue, *tags.items())
        if key not in known:
            known[key] = _mixed(tags, (capitalised, clue), votes)
        if known[key]:
            words[word] = known[key]
    return words


def _setting(word: str, outside: Lexicon) -> _Setting:
    """Whether a word is capitalised, and a clue: its tag in lower case if so, else its ending."""
    if word[:1].isupper():
        return True, next(iter(outside.get(lower(word), ())), "")
    return False, word[-2:]


def _votes(outside: Lexicon, lexicon: Lexicon, tagset: Collection[str], rare: int) -> _Votes:
    """The corpus's tags for an outside tag in each setting; with the clue None, for any clue."""
    votes: _Votes = defaultdict(lambda: defaultdict(float))
    for word, counts in lexicon.items():
        if word not in outside:
            continue
        theirs, (capitalised, clue) = shares(outside[word]), _setting(word, outside)
        weight = 1.0 if sum(counts.values()) <= rare else _COMMON
        for tag, share in shares(counts).items():
            for other, part in ({tag: 1.0} if tag in theirs else theirs).items():
                votes[other, capitalised, clue][tag] += weight * share * part
                votes[other, capitalised, None][tag] += weight * share * part
    for tag in tagset:
        for capitalised in (False, True):
            votes[tag, capitalised, None][tag] += _ITSELF
    return dict(votes)


def _mixed(tags: Mapping[str, float], setting: _Setting, votes: _Votes) -> Shares:
    mixed: Shares = defaultdict(float)
    for other, part in shares(tags).items():
        wide = votes.get((other, setting[0], None)) or votes.get((other, not setting[0], None), {})
        narrow = votes.get((other, *setting), {})
        wide_total, total = sum(wide.values()), _SMOOTHING + sum(narrow.values())
        for tag, weight in wide.items():
            mixed[tag] += part * (narrow.get(tag, 0) + _SMOOTHING * weight / wide_total) / total
    ranked = Counter(mixed).most_common()
    return {
        tag: share
        for place, (tag, share) in enumerate(ranked)
        if tag in tags or (place < _MOST and share >= _LEAST * ranked[0][1])
    }


def merged(lexicon: Lexicon, outside: Lexicon, translations: Mapping[str, Shares]) -> Lexicon:
    """All words, the corpus's first. An outside tag has no count here.

    A word has those of its outside tags that the model has, or else their likeliest translation.
    """
    words = dict(lexicon)
    known: dict[int, dict[str, float]] = {}
    for word, likely in translations.items():
        if id(likely) not in known:
            known[id(likely)] = _own(outside[word], likely)
        tags, counts = known[id(likely)], lexicon.get(word)
        words[word] = {**counts, **tags, **counts} if counts else tags
    return words


def _own(listed: Iterable[str], likely: Shares) -> dict[str, float]:
    return dict.fromkeys([tag for tag in listed if tag in likely] or [next(iter(likely))], 0)
