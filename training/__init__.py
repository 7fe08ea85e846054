"""A corpus, tagged or raw, to a model's folder.

text                 the text of a file, and its lines and sentences
corpus               sentences of words and tags, from files
corpus_layout        a corpus as people save it, turned into a plain one
corpus_table         the same for a corpus in columns
corpus_columns       a treebank's lemmas and tag columns, and the one that a tagger had best decide
surface              how a treebank's sentences were written, and where its tokens stand
options, recipe      what a user asks for; that checked, on top of a preset
templates            files of forms of rules and features
looked_up            a corpus as a model looks it up, and the settings for that
counting             the lexicon, the tag trigrams and the given column
suffix_tree          the contexts of a variable memory, and a guesser's endings
word_states          the words that get states of their own in the HMM, and those states' counts
silver               model-labelled text beside the corpus, and the weight of the corpus
jackknife, cohorts   the tags and readings that those give to text they have not seen
tbl/                 transformations that mend the errors in those tags
memm/                weights that choose among those readings
tokenizer/           the tokenizer's settings, and patterns that cut text as the corpus does
segmenter            word boundaries in scripts without blanks
multiwords/          how tokens such as "au" are split into words
columns/             the rest of a token's analysis, and its lemma
vote                 the weights of other models' votes
unsupervised/        an HMM or constraints from raw text
readings/            weights that choose among an analyser's readings, from its streams
analyser/            the guesser and the files of a model that has its own analyser
trainer, folder      the steps in their order, and the files that a person can read
summary              what training tells at its end
evaluation/          accuracy against a corpus, and against another model
"""
