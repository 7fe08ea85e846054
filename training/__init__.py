"""A tagged corpus to a model's folder.

corpus               sentences of words and tags, from files
estimate             the lexicon, the tag trigrams and the tokenizer's settings
jackknife            the tags that those give to text they have not seen
templates, learner   transformations that mend the errors in those tags
trainer, folder      the presets, and the files that a person can read
evaluation           accuracy against a corpus
"""
