"""Runs Constraint Grammar. What is found out about a cohort is found out once, and kept.

    streams.run, .cuts     a source -> pieces, which threads can share out
    streams.reader         with cg_reader or apertium_reader: bytes -> cohorts, kept in a memo
    tags, store            number each distinct tag, reading and cohort
    cohort_builder         a change makes a new cohort
    regex_dfa              tag -> the regular expressions that it matches; tag_patterns has the rest
                           with icu_regex, line_patterns, numeric_tags and variable_strings
    classes                reading -> its sets, through a circuit of bit rows
    streams.windows        cohorts -> windows; stream_text finds commands and text delimiters
    enclosures             hides what parentheses enclose, and brings it back
    needs                  what each rule needs of a window, worked out when a grammar is loaded
    masks                  window -> its cells in each set -> where a rule passes its plain tests
                           with bit_matrix
    sections               tries the rules there, in their order
    sets, contexts, scene  a rule's other tests, and the cohorts that they can name
    effects                sends a rule that has passed them to one of these three:
    actions                    what it does to a cohort's readings
    reshaping                  what it does to a window's cohorts, unless they have `dependencies`
    variables                  what it does to the stream's variables
    streams.writers        cohort -> bytes
    streams.cg_proc_*      a reader and a writer for the very bytes of cg-proc
    binaries               knows CG-3's compiled grammars, and keeps their translations
    records                cohorts and firings as Python objects, from streams.recorder
    streams.record_reader  such cohorts -> the engine; streams.in_memory gives it a string
    in_model               the same for a model's tokens, with composed stages where there are any

A `Program` is the manifest's "constraints" and these arrays of 32-bit integers. `program.pxd` names
the fields of their rows, and `codes` the numbers in them. A list is (start, count) in `cg.lists`.

    cg.tags         strings: the tags that rules name, beginning with >>> and <<<, and trace marks
    cg.nodes        sets, each after its parts
    cg.tests        tests, each after its parts
    cg.templates    each template's test
    cg.rules        in the order of their sections
    cg.extras       what few rules have, a row for each rule; only if some rule has any of it
    cg.needs        a set, a view of a cohort, a slot and a rule, in the place of some of that
                    rule's tests; today's compiler leaves it empty
    cg.characters   16 bits each: the first character and the class of each run below U+10000
    cg.arcs         the automata of the regular expressions, which `regex_dfa` runs
    cg.readings     in a model: the tag here of each of its tags; cg.groups: each one's group
    cg.words        .first and .tags: the tags that each value of each facet gives a word
    cg.stageK.*     in a model: as for transformations, but a patch names rules that fired
"""
