"""Measuring a model against a gold corpus.

accuracy       scores by token, and cross-validation
significance   whether two models differ by more than chance
spans          scores for chunks
results        the keys of what they return
"""
