"""Defaults that the public functions show, and that need no compiler to be imported."""

BUDGET = 8
"""The work that `check` spends on proofs."""
