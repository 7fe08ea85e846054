"""The constructs that are read into rule objects, and refused because nothing runs them yet."""

PENDING: set[str] = set()
