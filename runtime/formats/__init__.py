"""Bytes to batches of tokens, and back."""
