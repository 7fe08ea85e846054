"""Each word gets its likeliest tag, which the lexicon's tables have first."""

from tagloom.compiler.choosers.interface import ChooserCompiler

COMPILER = ChooserCompiler()
