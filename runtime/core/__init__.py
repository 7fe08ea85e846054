"""Data and memory that every part of the runtime shares.

batch         the tokens on their way through the pipeline
readings      a word's list of readings
step          what the pipeline needs to know of the parts that not every model has
request       what a caller may ask for beside each token's tag
tables        checked access to a model's arrays
spelling      a word's shape, case and plain spelling
interner      a hash table that numbers byte strings
key_index     an array or a hash table, from the integer keys of features to their rows
int_vector    a list of integers that grows
memory        raw memory that grows
hashing       the multipliers of the hash functions
scalar        a hint that a short loop should not be vectorised
simd          a test of 64 bytes at a time
wide          vectors of 32 bytes, where the processor has them
"""
