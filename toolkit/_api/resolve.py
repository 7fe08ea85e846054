"""From the way a user names a model or a stream to the thing itself."""

import os
from collections.abc import Iterable
from typing import Any, overload

from tagloom.runtime import built_in, modelfile
from tagloom.runtime.errors import Location, TagloomError, suggest
from tagloom.runtime.files import Path, Source
from tagloom.runtime.model import Model


def _existing(name: Path) -> Path:
    if not os.path.exists(name):
        names = built_in.names()
        hint = suggest(os.fspath(name), names) or f"; the built-in models are {', '.join(names)}"
        raise TagloomError(
            f"no such file, folder or built-in model{hint}", Location(os.fspath(name))
        )
    return name


def is_compiled(name: Path) -> bool:
    return bool(built_in.file_of(name)) or modelfile.is_model_file(_existing(name))


def find_model(name: Path) -> Model:
    """A built-in model or a .tlm file; or a folder or rule file, compiled in memory.

    What is made of one of CG-3's compiled grammars is kept in the cache.
    """
    if is_compiled(name):
        return Model.open(built_in.file_of(name) or name)
    from tagloom.runtime.cg.binaries import cached_model, is_cg3_binary

    return cached_model(name, _compiled) if is_cg3_binary(name) else _compiled(name)


def _compiled(name: Path) -> Model:
    from tagloom.compiler.from_path import model_of

    return model_of(name, built_in.files(), tight=False)


def find_source(name: Path) -> Path:
    if built_in.file_of(name):
        from importlib import resources

        return str(resources.files("tagloom.grammars") / "english" / os.fspath(name))
    if modelfile.is_model_file(_existing(name)):
        cause = "this is already compiled; name the rule file or folder that it was made from"
        raise TagloomError(cause, Location(os.fspath(name)))
    return name


@overload
def one_or_more(items: Path | Iterable[Path]) -> list[Path]: ...
@overload
def one_or_more(items: Source | Iterable[Source]) -> list[Source]: ...
def one_or_more(items: Any) -> list[Any]:
    """A path or a stream stands for a list of one."""
    if isinstance(items, str | os.PathLike) or hasattr(items, "read"):
        return [items]
    return list(items)
