"""Rules to deterministic transducers, by the method of Roche and Schabes.

condition                  a rule's tests, as a formula
facets, diagram, alphabet  the classes of tokens that rules tell apart (diagram_product)
transducer                 the machines that the steps pass to each other
rule_transducer            step 1: a machine for one window
local_extension            step 2: all windows at once
compose                    step 3: one machine for several rules
determinize                step 4: one path for each input
minimize                   step 5: the fewest states and symbols
state_walks                the inner loops of steps 3 and 5
cascade                    those steps repeated, within a budget
window_stage               a rule that is too large for them, run afresh at each token
triggers                   the short patterns without which a stage changes nothing
stage_tables, stage_cache  a stage as the runtime's arrays, and kept for the next compilation
added_tags, bimachine      rules that add a tag, and chunk patterns, as machines
"""
