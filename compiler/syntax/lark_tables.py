"""Lark's parsers for the grammars. Making one takes longer than a file's parse, so it is cached."""

import io
import pickle
from contextlib import suppress
from functools import cache
from importlib import resources

import lark

from tagloom.runtime.cache import Cache, digest


class _PlainData(pickle.Unpickler):
    """Lark saves a parser as a pickle. One from the cache may name no code but Lark's tokens."""

    def find_class(self, module: str, name: str) -> type:
        if (module, name) != (lark.Token.__module__, "Token"):
            raise pickle.UnpicklingError(name)
        return lark.Token


@cache
def grammar(name: str) -> lark.Lark:
    text = resources.files("tagloom.grammars").joinpath(name).read_text(encoding="utf-8")
    store, key = Cache(), f"parser-{digest(text, lark.__version__)}"
    if found := store.get(key):
        with suppress(pickle.UnpicklingError):
            return lark.Lark.load(_PlainData(io.BytesIO(found[1]["pickle"])).load())
    parser, saved = lark.Lark(text, parser="lalr", maybe_placeholders=False), io.BytesIO()
    parser.save(saved)
    store.put(key, {}, {"pickle": saved.getbuffer()})
    return parser
