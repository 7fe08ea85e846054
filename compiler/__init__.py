"""Text to rules to transducers to tables.

source, settings, lexicon_file, counts   a model's folder, read
parser, brill -> rules                   rule files, read into the same objects
reference                                what the rules mean
condition, facets, diagram, alphabet     a rule's tests as a formula over classes of tokens
rule_transducer, local_extension, compose, determinize, minimize
                                         Roche and Schabes' construction, a file a step
cascade                                  those steps repeated, within a budget
readings, hmm                            counts to integer costs
build, stage_tables                      all of it as the runtime's arrays
openfst                                  export, and an independent check
"""
