"""Text to rules to transducers to tables.

source, settings, counts, weights        a model's folder, read
templates                                the notation for forms of features and of rules
parser, patterns, brill -> rules         rule files, read into the same objects
reference                                what the rules mean
condition, facets, diagram, alphabet     a rule's tests as a formula over classes of tokens
rule_transducer, local_extension, compose, determinize, minimize
                                         Roche and Schabes' construction, a file a step
cascade                                  those steps repeated, within a budget
additions, bimachine                     rules that add a tag, and patterns, as machines
outside, readings, given, hmm, memm      counts and weights to integer costs
weischedel                               the other guesser: a capital, a hyphen and an ending
kempe, voters                            an HMM as a transducer; several models as one
build, stage_tables                      all of it as the runtime's arrays
openfst                                  export, and an independent check
"""
