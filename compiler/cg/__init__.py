"""Constraint Grammar: reading it, the reference interpreter, and its two compiled forms.

tags, contexts, grammar                trees -> rule objects
reference                              what the rules mean
nodes, filters, expressions, program   rule objects -> the tables of `tagloom.runtime.cg`
condition, cohorts, stages             in a model: constraints -> composed transducers
"""
