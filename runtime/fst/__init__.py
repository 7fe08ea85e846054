"""Runs the stages that `tagloom.compiler.fst` makes."""
