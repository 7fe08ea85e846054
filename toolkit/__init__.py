"""Tagloom: a part-of-speech tagger compiled to finite-state transducers.

The names in `__all__`, here and in the modules `nltk`, `spacy` and `spark`, are the public
interface. Everything else, the subpackages included, may change between releases. Each function
imports the compiler or the trainer only when it is called.
"""

from tagloom.applying import apply
from tagloom.compiling import compile, export, info
from tagloom.learning import cross_validate, evaluate, train
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.tagging import Token
from tagloom.tagger import Tagger, load

__all__ = [
    "Tagger",
    "TagloomError",
    "Token",
    "apply",
    "compile",
    "cross_validate",
    "evaluate",
    "export",
    "info",
    "load",
    "train",
]
