"""A copy of a model to edit, which needs nothing outside its own folder."""

import os
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tomli_w

from tagloom._api.resolve import find_source
from tagloom.compiler.folder.settings import read_table
from tagloom.compiler.folder.source import SETTINGS_FILE, folder_settings
from tagloom.runtime import files
from tagloom.runtime.errors import Location, TagloomError
from tagloom.workbench.ruleset import open_ruleset

CORRECTIONS_FILE = "corrections.rules"
_CREDITS = "CREDITS.md"
_CORRECTIONS = """\
# Your own transformations. They run last, and training leaves this file alone.
# A line that begins with # is a comment. One that begins with # and > is an example for
# `tagloom test`, in which word/TAG must get that tag, and word/!TAG must not.

"""


def start(folder: Path, model: files.Path) -> list[str]:
    origin = Path(find_source(model))
    if not origin.is_dir():
        raise TagloomError("this is a rule file; name a model to start from", Location(str(origin)))
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise TagloomError("this exists; name a new or empty folder", Location(str(folder)))
    if origin.resolve() in folder.resolve().parents:
        raise TagloomError("the copy cannot lie inside the model", Location(str(folder)))
    open_ruleset(origin)  # Its faults are reported at its own files, not at their copies.
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix=".tagloom-", dir=folder.resolve().parent
        ) as scratch:
            copy = Path(scratch)
            _copy(origin, copy)
            # It must compile, and the first edit then finds the rest of its stages in the cache.
            open_ruleset(copy).build()
            folder.mkdir(exist_ok=True)
            paths = [str(folder / path.name) for path in sorted(copy.iterdir())]
            for path in paths:
                shutil.move(copy / os.path.basename(path), path)
            return paths
    except OSError as error:
        raise files.unwritable(error, str(folder)) from None


def _copy(origin: Path, copy: Path) -> None:
    for path in origin.rglob("*"):
        inner = path.relative_to(origin)
        if path.is_file() and path.suffix != ".tlm" and not any(p[0] == "." for p in inner.parts):
            (copy / inner).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy / inner)
    if (origin.parent / _CREDITS).is_file() and not (copy / _CREDITS).exists():
        shutil.copyfile(origin.parent / _CREDITS, copy / _CREDITS)

    def local(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: local(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [local(item) for item in value]
        is_outside = isinstance(value, str) and os.path.normpath(value).startswith(("..", os.sep))
        if not (is_outside and os.path.exists(origin / value)):
            return value
        if not (origin / value).is_file():
            return os.path.abspath(origin / value)
        name = os.path.basename(value)
        while (copy / name).exists():
            name = f"other-{name}"
        shutil.copyfile(origin / value, copy / name)
        return name

    settings = origin / SETTINGS_FILE
    table = local(read_table(settings) if settings.exists() else asdict(folder_settings(origin)))
    if not (copy / CORRECTIONS_FILE).exists():
        (copy / CORRECTIONS_FILE).write_text(_CORRECTIONS, "utf-8")
        table["rules"] = [*table.get("rules", ()), CORRECTIONS_FILE]
    (copy / SETTINGS_FILE).write_text(tomli_w.dumps(table), "utf-8")
