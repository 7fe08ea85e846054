"""What a chooser's module gives the compiler, as its `COMPILER`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from tagloom.compiler.arrays import Tables
from tagloom.compiler.folder.settings import Settings
from tagloom.compiler.folder.source import ModelSource
from tagloom.runtime.choosers import CHOOSERS
from tagloom.runtime.model import TAG_LIMIT

Compiled = tuple[dict[str, Any], Tables]
"""Entries for the manifest, and arrays."""


@dataclass(frozen=True)
class _NoSettings:
    pass


@dataclass(frozen=True)
class ChooserCompiler:
    """The defaults suit a chooser that needs nothing but the lexicon.

    Attributes:
        settings: A frozen dataclass with the defaults of the chooser's section of tagger.toml, if
            that is no field of `Settings`. A source has the section as `chooser_settings`.
        read: Given the folder and a source with its lexicon, adds what the chooser's files hold.
            Only a file that a setting names is watched for changes.
        tables: Given the source, each tag's number, and the arrays of the lexicon and the guesser,
            makes what the runtime's half loads.
        tag_limit: The most tags that the chooser takes with these settings.
    """

    settings: Any = _NoSettings()
    read: Callable[[Path, ModelSource], ModelSource] = lambda folder, source: source
    tables: Callable[[ModelSource, Mapping[str, int], Tables], Compiled] = lambda *_: ({}, {})
    tag_limit: Callable[[Settings], int] = lambda settings: TAG_LIMIT


def compiler_of(settings: Settings) -> ChooserCompiler:
    module = import_module(f"tagloom.compiler.choosers.{CHOOSERS[settings.chooser][0]}")
    compiler: ChooserCompiler = module.COMPILER
    return compiler
