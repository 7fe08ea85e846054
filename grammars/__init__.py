"""Data: the Lark grammars of the rule formats, and in english/ the built-in models' sources."""
