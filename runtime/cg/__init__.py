"""Runs Constraint Grammar. What is found out about a cohort is found out once, and kept.

    stream, readers   bytes -> cohorts
    cuts              where a stream can be divided among threads
    store, draft      numbers each distinct tag, reading and cohort; a change makes a new cohort
    classes           reading -> the sets it is in; cohort -> the rules it can serve at each offset
    windows           cohorts -> windows
    sections          ANDs the neighbours' rules, and tries the few that are left
    sets, contexts    a rule's tests
    actions           its effect
    rendering         cohort -> bytes
    pruner            the same for a model's tokens, with composed stages where there are any

A `Program` is the manifest's "constraints" and these arrays of 32-bit integers. `program.pxd` names
the fields of their rows, and `codes` the numbers in them. A list is (start, count) in `cg.lists`.

    cg.tags         strings: the tags that rules name, beginning with >>> and <<<, and trace marks
    cg.nodes        sets, each after its parts
    cg.tests        tests, each after its parts
    cg.templates    each template's test
    cg.rules        in the order of their sections
    cg.needs        the filter, sorted: a set, a view of a cohort, and the slot and rule to mark
    cg.characters   16 bits each: the class of each character below U+10000, for the next
    cg.arcs         the automata of the regular expressions, which `expressions` runs
    cg.stageK.*     in a model: as for transformations, but a patch names rules that fired
"""
