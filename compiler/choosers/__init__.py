"""The tables of each chooser, which picks one of a token's readings."""
