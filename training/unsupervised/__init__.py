"""Learning from raw text and a dictionary.

recipe, trainer      the options, and the steps in their order
lattice              each token's readings
baum_welch           an HMM from those (expectations, marginals)
constraint_learner   constraints from those (constraint_scores)
"""
