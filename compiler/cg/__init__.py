"""Constraints to the runtime's tables.

    set_graph   the sets as one graph
    regex_dfa   regular expressions as deterministic automata
    program     both of those, the tests and the rules as the arrays of `tagloom.runtime.cg`
    variation   what flags such as vislcg3's --no-mappings change in a grammar beforehand

In a model, constraints are also composed into transducers:

    condition   a rule's tests as a formula
    alphabet    classes of cohorts
    stages      the transducers, and their arrays
"""
