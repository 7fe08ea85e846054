"""Runs Constraint Grammar. What is found out about a cohort is found out once, and kept.

    stream, cuts         a source -> pieces, which threads can share out
    engine               with vertical or apertium: bytes -> cohorts, which a memo remembers
    tags, store, draft   number each distinct tag, reading and cohort; a change makes a new cohort
    expressions          tag -> the regular expressions that it matches; patterns has the others
    classes              reading -> the sets it is in; cohort -> the rules it serves at each offset
    windows              cohorts -> windows
    sections             ANDs the neighbours' rules, and tries the few that are left
    sets, contexts       a rule's tests
    actions              its effect
    rendering            cohort -> bytes
    records              cohorts and firings as Python objects, from streams.recorder
    pruner, stages       the same for a model's tokens, with composed stages where there are any

A `Program` is the manifest's "constraints" and these arrays of 32-bit integers. `program.pxd` names
the fields of their rows, and `codes` the numbers in them. A list is (start, count) in `cg.lists`.

    cg.tags         strings: the tags that rules name, beginning with >>> and <<<, and trace marks
    cg.nodes        sets, each after its parts
    cg.tests        tests, each after its parts
    cg.templates    each template's test
    cg.rules        in the order of their sections, without the tests that the filter settles
    cg.needs        the filter, sorted: a set, a view of a cohort, and the slot and rule to mark
    cg.characters   16 bits each: the first character and the class of each run below U+10000
    cg.arcs         the automata of the regular expressions, which `expressions` runs
    cg.readings     in a model: the tag here of each of its tags; cg.groups: each one's group
    cg.words        .first and .tags: the tags that each value of each facet gives a word
    cg.stageK.*     in a model: as for transformations, but a patch names rules that fired
"""
