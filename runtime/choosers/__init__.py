"""Readings to one tag for each token.

chooser             the interface; by itself it takes each word's likeliest tag
hmm                 an HMM's tables, and what its decoders share
viterbi             the HMM's best path
viterbi_steps       its small steps, in vectors
hmm_transducer      an approximation of that, in one transition a token
memm                a MEMM's weights, laid out for look-up
memm_attributes     what a MEMM may ask about a word
memm_words          a new word's scores, and its sums for its neighbours
memm_search         the MEMM's best path
vote                the weighted vote of several models
forward_backward    each reading's posterior probability, for any chooser that weighs paths
"""

CHOOSERS: dict[str, tuple[str | None, str]] = {
    "most-frequent": ("most_frequent", "chooser"),
    "hmm": ("hmm", "viterbi"),
    "transducer": (None, "hmm_transducer"),
    "memm": ("memm", "memm_search"),
    "vote": ("vote", "vote"),
    "readings": ("readings", "chooser"),
}
"""Each chooser's module in `tagloom.compiler.choosers`, and its module here.

The transducer has none of its own in the compiler: tagger.toml asks for it as the HMM's decoder.
A model of readings chooses in `runtime/readings`, and runs only its transformations here.
"""

PREPARED_AHEAD = ("most-frequent", "hmm", "transducer")
"""The choosers whose `prepare_word` makes no record, so the compiler can store what it gives."""

_IMPLIED_BY = {"hmm": "hmm", "memm": "memm", "voters": "vote"}


def chooser_of(manifest: dict[str, object]) -> str:
    """A manifest names its "chooser", unless its other keys imply it.

    Raises ValueError if it has the keys of several.
    """
    names = [name for key, name in _IMPLIED_BY.items() if key in manifest]
    if len(names) > 1:
        raise ValueError(f"it has the choosers {' and '.join(names)}")
    if manifest.get("decoder") == "transducer":
        names = ["transducer"]
    return str(manifest.get("chooser", names[0] if names else "most-frequent"))
