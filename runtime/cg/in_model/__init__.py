"""Constraint Grammar in a model, between the lexicon and the chooser.

pruner    a batch's lists of readings -> windows of cohorts, and back to shorter lists
stages    the rules on one window: composed stages, and between them the separate rules
"""
