"""A corpus, tagged or raw, to a model's folder.

corpus                      sentences of words and tags, from files
recipe, templates           the presets and options; files of forms of rules and features
estimate                    the lexicon, the tag trigrams and the tokenizer's settings
suffix_tree                 the contexts of a variable memory, and a guesser's endings
jackknife, cohorts          the tags and readings that those give to text they have not seen
triggers, scores, learner   transformations that mend the errors in those tags
additions                   rules that add a tag where those leave doubt
given, votes                the counts of a given column; the weights of other models' votes
events, maxent, memm        weights that choose among those readings
raw_recipe, raw, lattice    for raw text: its options, its steps, and each token's readings
baum_welch                  an HMM from those (forward_backward, marginals)
constraint_learner          constraints from those (narrowing)
trainer, folder             the steps in their order, and the files that a person can read
evaluation, significance    accuracy against a corpus, and against another model
spans                       the same for chunks
"""
