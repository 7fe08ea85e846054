"""A tagged corpus to a model's folder.

corpus                      sentences of words and tags, from files
recipe, templates           the presets and options; files of forms of rules and features
estimate                    the lexicon, the tag trigrams and the tokenizer's settings
jackknife, cohorts          the tags and readings that those give to text they have not seen
triggers, scores, learner   transformations that mend the errors in those tags
events, maxent, memm        weights that choose among those readings
trainer, folder             the steps in their order, and the files that a person can read
evaluation, significance    accuracy against a corpus, and against another model
"""
