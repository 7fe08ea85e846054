"""Flags, declared once for the command line and for the args file of a folder that `test` runs.

command      declaring a command, and the flags that several have
tag, apply   the two commands that such a folder can stand for
"""
