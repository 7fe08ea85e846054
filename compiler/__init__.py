"""Text to rules to transducers to tables.

Reading
    source, settings, counts, weights    a model's folder
    rule_file, brill, parser -> rules    rule files of any format, into the same objects
    syntax, mistakes, problems           text to trees, and what is wrong with it    (lark_tables)
    scope, sets, tags, transformations, patterns       trees to objects
    printer                              objects back to text
    templates                            the notation for forms of features and of rules
Meaning
    reference, reference_stream          the interpreter that defines the rules
    proofs, openfst                      what holds for every input; export, and an outside check
Rules to stages
    condition, facets, diagram, alphabet tests as a formula over classes of tokens   (pairing)
    rule_transducer, local_extension, compose, determinize, minimize
                                         Roche and Schabes' steps, a file each       (transducer)
    cascade                              those steps repeated, within a budget
    additions, bimachine                 rules that add a tag, and patterns, as machines
    cg                                   all of the above for Constraint Grammar
Counts to costs
    outside, readings, weischedel, given the lexicon and the guessers                (sparse)
    hmm, kempe, memm, voters             the choosers
Writing
    numbering                            things to their numbers in tables
    build, stage_tables, provenance      all of it as the runtime's arrays           (arrays)
    incremental, stage_store, cache      the same, doing again only what has changed
"""
