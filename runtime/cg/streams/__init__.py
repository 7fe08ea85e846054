"""Constraint Grammar on an analyser's stream."""
