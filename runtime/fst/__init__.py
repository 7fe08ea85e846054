"""Runs the stages that `tagloom.compiler.fst` makes.

cascade            the stages' tables, checked
stage_runner       what the next three share: symbols for a class of word, and window stages
transformations    tag -> tag, in one transition a token and stage at most
triggers           finds the sentences that a stage may change
bimachine          a given column -> chunks
added_tags         tags -> extra tags, on request
"""
