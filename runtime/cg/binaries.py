"""Knows CG-3's compiled grammars, and keeps what Tagloom has made of each for the next start."""

import os
from collections.abc import Callable

from tagloom.runtime import files
from tagloom.runtime.model import Model

MAGIC = b"CG3B"


def is_cg3_binary(path: files.Path) -> bool:
    """Its revision begins with a NUL, which tells it from a text that begins with those letters."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as stream:
            return stream.read(len(MAGIC) + 1) == MAGIC + b"\0"
    except OSError:
        return False


def cached_model(path: files.Path, compile: Callable[[files.Path], Model]) -> Model:
    """Such a file includes no other, so its name and its bytes decide what it compiles to."""
    from tagloom.runtime.cache import Cache, digest

    cache = Cache()
    key = f"cg3-{digest(os.path.basename(path), contents=b''.join(files.arriving(path)))}"
    if piece := cache.get(key):
        return Model(os.fspath(path), *piece)
    model = compile(path)
    cache.put(key, model.manifest, model.arrays)
    return model
