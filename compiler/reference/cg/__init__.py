"""The reference interpreter for constraints: slow, plain, and the definition of what they mean.

Where CG-3's manual is silent, this does what `vislcg3` 1.3.9 is seen to do.

    cohorts    the data
    scene      the cohorts that a rule can name
    sets       a set and a reading
    contexts   a test and a window
    actions    what a rule does to a cohort
    windows    cutting windows, and running the sections on them
    observer   what the interpreter tells whoever watches it
    formats    reading and writing streams
    stream     all of it on a stream
    sentence   all of it in a model
"""
