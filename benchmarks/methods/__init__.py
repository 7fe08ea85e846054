"""A module for each section of docs/methods.md."""
