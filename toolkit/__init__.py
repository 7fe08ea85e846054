"""Tagloom: a part-of-speech tagger compiled to finite-state transducers.

The names in `__all__`, here and in `workbench`, `nltk`, `spacy` and `spark`, are the public
interface. Everything else may change between releases. Each function imports the compiler or the
trainer only when it is called.

    tagger, applying, compiling, learning, evaluating    those functions    (finding, streaming)
    cli                                                  a command for each (_flags)
    workbench                                            for those who write rules
    nltk, spacy, spark                                   other libraries    (nltk_brill, arrow)
"""

from tagloom._api.apply import apply
from tagloom._api.compile import compile, export, info
from tagloom._api.evaluate import cross_validate, evaluate
from tagloom._api.train import train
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
