"""Tables to tags. Nothing here imports the compiler, Lark or NumPy.

Text moves in batches of a few thousand tokens, through one loop after another:

    files/          any input -> UTF-8
    formats/        bytes, lists or Arrow columns -> spans of tokens
    known_words     span -> readings and a word class, as the compiler has worked them out
    word_cache      the same for any other word, from lexicon/ once for each
    probe           the one slot that every token tries first
    cg/in_model/    readings -> fewer readings, if the model has constraints
    choosers/       readings -> a tag, and on request each reading's posterior
    fst/            tag -> tag, in one transition a token and stage; also chunks and added tags
    columns/        word and tag -> lemma, UPOS, XPOS and FEATS, on request
    formats/        spans and tags -> bytes

`pipeline` runs those from the word cache to fst/, `tagging` runs all, and `threads` spreads batches
over cores. cg/ also runs grammars on an analyser's stream, and readings/ chooses among what they
leave. core/ and `errors` serve all the rest.
analyser/ gives a model of readings each word's readings from a transducer, in place of lexicon/.

A `Model` is a manifest and named flat arrays, from a `modelfile` of the user's or a `built_in` one.
The `cache` keeps such pieces from one run to the next.
With n tags, a tag is a number below n; in the cascade n is any tag the rules do not name, and n + 1
the end of a sentence. A cost is -log(probability) * 1024, rounded; a MEMM's scores are in
hundredths instead. A list of strings X is `X.text` and `X.ends`.

    tags                          strings
    cuts.words                    strings: the pieces that cutting patterns name
    cuts.tests                    each pattern's pieces in turn: one of those, or ~ a class's number
    cuts.gaps                     after each piece 1 joins, 2 cuts and 3 ends a sentence, + 4 if the
                                  text has a blank there; 0 ends the pattern
    lexicon, guesser              strings: words; a kind of word (one byte) and a suffix;
                                  with "hyphens" the kind is 2 * hyphen + capital
      .first .tags .costs         key i has readings first[i]:first[i + 1], likeliest first
    prefixes                      the same for lower-case prefixes; a cost is one to take off
    lexicon.commonest             word -> 2 * its commonest tag, + 1 if it is listed with several
    variants                      readings, as for the lexicon, of lower-case forms in any case
      .forms                      form i -> the word of the lexicon that is its usual spelling
      .surprises                  word -> how unlikely its capitals are, or any on it, in nats
      .endings .shares            strings; [2 * ending + capital] -> that case's cost, if unknown
    known.words .marks .ranks     optional, for the chooser that "known" names: lexicon word -> its
                                  list, or -1; its marks; a number that grows with its count
    known.lists .tags             `ReadingList`s end to end; list -> what `prepare_word` returned
    hmm.priors                    cost of each of s states: the tags, and with "capitals" the tags
                                  again, for capitalised words; with "words" the word states follow
    hmm.words .states             with "words": lexicon word -> w, which is 0 for most;
                                  [(2 * w + capitalised) * n + tag] -> state
    hmm.contexts                  [a * (s + 1) + b] -> start of a row; s is the sentence boundary
                                  with "memory": [row + c] -> the row after c
    hmm.transitions               [row + c] -> cost of c after a, b
    transducer.classes            for each class three (state of the HMM, level), filled with -1
    transducer.arcs               [symbol * states + state] -> 2 * next state + which tag it writes
    transducer.tags               [2 * state + which] -> the tag of the token before
    given, given.priors           readings of each value, as for the lexicon; cost of each tag
    voterK.*                      a voter's own arrays
    votes.tags .weights           [voter * n + its tag] -> the model's tag; the weight of that vote
    memm.values                   strings: an attribute (one byte) and its value
    memm.keys                     for each feature its template and three values; in a slot for a
                                  tag the value is that tag, and n beyond the sentence
    memm.first .weights           feature i has (tag, signed weight) pairs first[i]:first[i + 1];
                                  if there are n they are in the order of the tags; 4 pad the end
    memm.trust .log_sums          level -> weight of the lexicon's costs; d -> log(1 + exp(-d))
    memm.counts .outside          word -> times seen; word -> one of memm.outside_tags, or -1
    multiwords.tokens .words      strings: in lower case; with blanks between. A line feed is a stem
    multiwords.first .splits      token i is split into the words splits[first[i]:first[i + 1]]
    multiwords.weights            for each split, in hundredths
    multiwords.conditions         four for each: split, position, one of multiwords.values, weight
    multiwords.values             strings: an attribute (one byte) and its value
    tests.forms                   strings: words that rules name and the lexicon lacks
    tests.listed                  lexicon word, then form -> value of the LISTED facet
    tests.allowed                 lexicon word -> value of the ALLOWED facet
    tests.folded .suffixes .prefixes .given    strings: string i is value i + 1 of its facet
    stageK.words                  decision diagram: facet values -> a row of symbols
    stageK.symbols                [row * (n + 2) + tag] -> symbol
    stageK.arcs                   [state + symbol] -> next state, or ~offset into the actions;
                                  a state is the offset of its row, and 0 is the start
    stageK.actions                next state, count, then count patches (tokens back, tag)
    stageK.window                 in place of the arcs, if the entry has "behind": they are run
                                  afresh for each token from so many before it, up to an action
    stageK.triggers               optional: [symbol * w + word] -> bits for the slots that it passes
    stageK.trigger_bounds         w words of the triggers' first slots, then w of their last
    patterns.stageK.*             a stage that reads from the right; and `.forward`, see `bimachine`
    additions.stageK.*            a stage with bits for its rules in place of a tag
    additions.tags                [16 * stage + rule] -> the tag that it adds
    columns.*                     see `columns`
    source.*                      the rules' text, for the workbench; see `folder/provenance`

Each class checks its arrays when it is made, so the loops check nothing. A `Model` never changes
and may be shared; a `Pipeline` holds the caches, and serves one thread at a time.
"""
