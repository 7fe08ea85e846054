"""Readings to one tag for each token."""
