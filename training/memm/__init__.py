"""Training a maximum-entropy Markov model.

events   the features of each token of a corpus
ftrl     the optimiser
fit      weights from those
"""
