"""The reference interpreter for constraints: slow, plain, and the definition of what they mean.

Where CG-3's manual is silent, this does what `vislcg3` 1.3.9 is seen to do.

    cohorts    the data
    scene      the cohorts that a rule can name
    sets       a set and a reading
    contexts   a test and a window
    actions    what a rule does to a cohort
    reshaping  what a rule does to the cohorts of a window
    variables  what rules and the stream do to variables
    effects    one rule on one cohort
    enclosures hiding what parentheses enclose
    sections   all rules on one window
    windows    cutting windows, and keeping their neighbours in view
    observer   what the interpreter tells whoever watches it
    formats    reading and writing streams
    cg_proc    the same as cg-proc does it
    stream     all of it on a stream
    sentence   all of it in a model
"""
