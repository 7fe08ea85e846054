"""What an outside lexicon's tags mean in a model's own tagset.

It may follow other conventions, or have other tags altogether. So its tags are translated by the
words that both lexicons list: if its rare VBN words are often JJ in the corpus, so may the next be.
A tag that the corpus has too also stands for itself. A tag that the corpus lacks is never given.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from tagloom.compiler.counts import Lexicon, shares

Shares = dict[str, float]
_Key = tuple[str, bool]

# In words: the weight of a tag's standing for itself, and of each shared word that is not rare.
_ITSELF = 1.0
_COMMON = 0.01
_LEAST = 0.002
_MOST = 16


def translated(
    outside: Lexicon, lexicon: Lexicon, tagset: Collection[str], rare: int
) -> dict[str, Shares]:
    """P(tag | word) for the outside words, the likeliest first. Like entries share one object."""
    table = _table(outside, lexicon, tagset, rare)
    known: dict[object, Shares] = {}
    words = {}
    for word, tags in outside.items():
        capitalised = word[:1].isupper()
        key = (capitalised, *tags.items())
        if key not in known:
            known[key] = _mixed(tags, capitalised, table)
        if known[key]:
            words[word] = known[key]
    return words


def _table(
    outside: Lexicon, lexicon: Lexicon, tagset: Collection[str], rare: int
) -> dict[_Key, Shares]:
    """For an outside tag, of capitalised words or of the others, the votes for each tag."""
    votes: dict[_Key, Shares] = defaultdict(lambda: defaultdict(float))
    for word, counts in lexicon.items():
        if word not in outside:
            continue
        theirs, capitalised = shares(outside[word]), word[:1].isupper()
        weight = 1.0 if sum(counts.values()) <= rare else _COMMON
        for tag, share in shares(counts).items():
            for other, part in ({tag: 1.0} if tag in theirs else theirs).items():
                votes[other, capitalised][tag] += weight * share * part
    for tag in tagset:
        for capitalised in (False, True):
            votes[tag, capitalised][tag] += _ITSELF
    return dict(votes)


def _mixed(tags: Mapping[str, int], capitalised: bool, table: dict[_Key, Shares]) -> Shares:
    mixed: Shares = defaultdict(float)
    for other, part in shares(tags).items():
        votes = table.get((other, capitalised)) or table.get((other, not capitalised), {})
        total = sum(votes.values())
        for tag, weight in votes.items():
            mixed[tag] += part * weight / total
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
    for word, likely in translations.items():
        tags = dict.fromkeys([t for t in likely if t in outside[word]] or [next(iter(likely))], 0)
        counts = lexicon.get(word)
        words[word] = {**counts, **tags, **counts} if counts else tags
    return words
