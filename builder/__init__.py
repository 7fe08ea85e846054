"""Builds the Cython modules and the built-in models for setup.py. It is not installed.

workspace    the package laid out under build/, and which of its products are up to date
translation  Cython's part: .pyx to C
glue         which functions of that C are worth optimising
modules      the C compiler's part
processes    tasks in forks of the build, a few at a time
models       the built-in models, compiled while the modules are still being built
"""
