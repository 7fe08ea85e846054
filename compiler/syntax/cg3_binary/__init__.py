"""CG-3's compiled grammars (.rlx.bin, .cg3b), turned back into text for the usual parser.

    records       bytes -> tags, sets, tests and rules, as they are stored
    definitions   tags, sets and tests -> text
    translation   rules and settings -> text, with each rule on the line that it came from

The format is not documented. What is known of it here comes from compiling small grammars with
`cg-comp` 1.3.9 and 1.6 and comparing the files. So a field, a flag or a kind of rule that was never
seen is refused, and so is a file that does not end where its last rule does.
"""
