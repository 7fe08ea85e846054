"""The functions that `tagloom` exports, a module each. `resolve` finds a model by name, and
`output` writes results safely.
"""
