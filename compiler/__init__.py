"""Text to rules to transducers to tables.

What `compiler/X` writes, `runtime/X` runs, for X in lexicon, analyser, choosers, fst, cg and
columns.

    rules                 the rule objects that every package shares
    syntax/               text -> rule objects, and back
    folder/               a model's folder, read and checked
    segmenter             weights -> the tables that find words in scripts without blanks
    multiwords            the ways to split a token into words -> their tables
    lexicon/              counts -> readings
    analyser/             a morphological analyser in AT&T text -> the tables that find readings
    choosers/             counts or weights -> the tables that choose among readings
    fst/                  transformations -> transducers, by Roche and Schabes' five steps
    cg/                   constraints -> tables
    columns/              a table, weights and rewrites -> each token's analysis and lemma
    build                 all of it as a model that the runtime can run or save
    readings/             the same for a model that chooses among an analyser's readings
    incremental           the same from a path, doing again only what has changed
    from_path             the same, with a short way for a grammar that runs on streams
    reference/            the interpreters that define what rules mean
    proofs/, openfst/     what holds for every input; export, and an outside check
    arrays, sparse        the array types that the packages share; and tables, those without NumPy
"""
