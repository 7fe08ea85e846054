"""Constraint Grammar: reading it, the reference interpreter, and its two compiled forms.

tags, contexts, grammar    trees -> rule objects
reference                  what the rules mean
nodes, program, filters    rule objects -> the tables that `tagloom.runtime.cg` runs
cohorts, extension, stages   in a model: constraints -> composed transducers
"""
