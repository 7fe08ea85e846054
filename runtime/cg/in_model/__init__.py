"""Constraint Grammar in a model, between the lexicon and the chooser."""
