"""Compiles a folder or a rule file, and does again only what has changed since an earlier time."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from tagloom.compiler.build import Build, Lexical, base_tables, build, tags_of
from tagloom.compiler.choosers.interface import compiler_of
from tagloom.compiler.choosers.vote import read_vote
from tagloom.compiler.folder import provenance
from tagloom.compiler.folder.settings import Settings, has_own_section, read_section
from tagloom.compiler.folder.source import (
    SETTINGS_FILE,
    CompiledBase,
    ModelSource,
    folder_settings,
    joined,
    read_lexicons,
    standing_alone,
    with_rules,
)
from tagloom.compiler.fst.stage_cache import StageCache
from tagloom.compiler.lexicon.known_words import known_tables
from tagloom.compiler.readings.build import CHOOSER, build_readings, read_folder
from tagloom.compiler.rules import RuleFile
from tagloom.compiler.syntax.rule_file import read_rules
from tagloom.runtime import built_in, files, modelfile
from tagloom.runtime.cache import Cache, digest
from tagloom.runtime.choosers.vote import VOTER_LIMIT
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.model import Model

Shared = dict[str, Lexical]
"""Starts empty. Models that are compiled with the same one do the work on a common lexicon once."""

_OF_CHOOSERS = ("chooser", "hmm", "memm", "transducer")


def compiled(
    path: files.Path,
    models: Iterable[str] = (),
    budget: int | None = None,
    tight: bool = True,
    shared: Shared | None = None,
) -> Build:
    """`models` are .tlm files whose bases may serve. For `tight`, see `StageCache`."""
    return built_from(open_source(path, models, shared), budget, tight)


def built_from(source: ModelSource, budget: int | None, tight: bool) -> Build:
    builder = build_readings if source.settings.chooser == CHOOSER else build
    built = builder(source, budget, StageCache(Cache(), tight))
    entry, tables = provenance.encode(source)
    model = built.model
    model = Model(model.name, {**model.manifest, "source": entry}, {**model.arrays, **tables})
    return replace(built, model=model)


def rules_alone(name: str, rules: RuleFile) -> ModelSource:
    return standing_alone(joined(ModelSource(name), [rules]))


def read_source(path: files.Path) -> ModelSource:
    """A folder or a rule file, read afresh and with its counts as they stand."""
    if not os.path.isdir(path):
        return rules_alone(files.name_of(path), read_rules(path))
    folder, settings = Path(path), folder_settings(path)
    if settings.chooser == CHOOSER:
        return read_folder(folder, settings)
    source = _open_vote(folder, settings) if _is_vote(settings) else read_counts(folder, settings)
    return with_rules(source, [folder / name for name in settings.rules])


def read_counts(
    folder: Path, settings: Settings, lexicons: ModelSource | None = None
) -> ModelSource:
    """The lexicons, unless they have been read, and what the chooser reads."""
    own = _chooser_settings(folder, settings)
    source = lexicons or read_lexicons(folder, settings)
    source = replace(source, name=str(folder), settings=settings, chooser_settings=own)
    return compiler_of(settings).read(folder, source)


def _chooser_settings(folder: Path, settings: Settings) -> Any:
    """The section that the chooser's module declares, if the folder has a tagger.toml."""
    defaults, file = compiler_of(settings).settings, folder / SETTINGS_FILE
    if has_own_section(settings.chooser) and file.exists():
        return read_section(file, settings.chooser, defaults)
    return defaults


def open_source(
    path: files.Path, models: Iterable[str] = (), shared: Shared | None = None
) -> ModelSource:
    """What `read_source` gives, with a model's counts compiled into its base."""
    if not os.path.isdir(path) or folder_settings(path).chooser == CHOOSER:
        return read_source(path)
    source = open_counts(path, models, shared=shared)
    source = with_rules(source, [Path(path, name) for name in source.settings.rules])
    # Brill's files may name tags that the lexicon lacks, and those are numbered with the others.
    assert source.base
    if (tags := tags_of(source)) != list(source.base.tags):
        source = joined(open_counts(path, models, tags), source.rule_files)
    return source


def open_counts(
    path: files.Path,
    models: Iterable[str] = (),
    tags: Sequence[str] = (),
    shared: Shared | None = None,
) -> ModelSource:
    """A model's source without its rules."""
    folder, settings, cache = Path(path), folder_settings(path), Cache()
    if _is_vote(settings):  # Each voter has its own place in the cache.
        return _open_vote(folder, settings, tags)
    contents = _contents(folder, settings)
    key = digest(tags, contents)
    if piece := cache.get(f"base-{key}") or _among(models, key):
        base = provenance.base_of(*piece)
    else:
        of_chooser = (*_OF_CHOOSERS, settings.chooser)
        alike = digest(tags, [item for item in contents.items() if item[0] not in of_chooser])
        shared = {} if shared is None else shared
        if alike not in shared:
            shared[alike] = Lexical(read_lexicons(folder, settings))
        counted = read_counts(folder, settings, shared[alike].source)
        tags = tags or tags_of(counted)
        counted.take_words_of(shared[alike].source)
        manifest, tables = base_tables(counted, tags, shared[alike])
        entry, arrays = known_tables(counted, tags, manifest, tables)
        manifest, tables = manifest | entry, tables | arrays | provenance.allowed_tables(counted)
        base = CompiledBase(
            key, frozenset(counted.tagset()), (*tags,), counted.allowed, manifest, tables
        )
        entry, tables = provenance.encode(replace(counted, base=base))
        cache.put(f"base-{key}", {**manifest, "source": entry}, tables)
    return ModelSource(str(folder), settings, lexicon=base.allowed, base=base)


def _contents(folder: Path, settings: Settings) -> dict[str, object]:
    """The settings that bear on the base, with what a file holds in place of its name."""

    def content(value: object) -> object:
        if isinstance(value, dict):
            return {key: content(item) for key, item in value.items()}
        if isinstance(value, tuple | list):
            return [content(item) for item in value]
        with suppress(OSError, TagloomError, ValueError):
            if isinstance(value, str) and (folder / value).is_file():
                return hashlib.blake2b(files.read_text(folder / value).encode()).hexdigest()
        return value

    bare = replace(settings, rules=(), description="", credit="", license="", budget=0)
    own = asdict(_chooser_settings(folder, settings))
    sections = asdict(bare) | ({settings.chooser: own} if own else {})
    return {name: content(value) for name, value in sections.items()}


def _among(models: Iterable[str], key: str) -> tuple[modelfile.Manifest, modelfile.Arrays] | None:
    for path in models:
        with suppress(TagloomError):
            manifest, arrays = modelfile.read(path)
            if manifest.get("source", {}).get("key") == key:
                return manifest, arrays
    return None


def _is_vote(settings: Settings) -> bool:
    """A vote is made of whole models, which may have to be compiled first, and not of counts."""
    return settings.chooser == "vote"


def _open_vote(folder: Path, settings: Settings, tags: Sequence[str] = ()) -> ModelSource:
    voters = open_voters(settings.vote.models, folder, Location(str(folder / SETTINGS_FILE)))
    return read_vote(folder, settings, voters, tags)


def open_voters(names: Sequence[str], folder: Path, place: Location | None) -> list[Model]:
    """A name is that of a built-in model, or else a path from the folder."""
    if not 2 <= len(names) <= VOTER_LIMIT:
        raise TagloomError(f"a vote takes from 2 to {VOTER_LIMIT} models", place)
    voters = [_open_voter(name, folder, place) for name in names]
    for name, voter in zip(names, voters, strict=True):
        if cause := voters[0].unlike(voter):
            raise TagloomError(f"{names[0]} and {name} cannot vote together: {cause}", place)
    return voters


def _open_voter(name: str, folder: Path, place: Location | None) -> Model:
    path = Path(built_in.file_of(name) or os.path.normpath(folder.resolve() / name))
    if not path.exists():
        raise TagloomError(f"the voter {name} is no file, folder or built-in model", place)
    nested = TagloomError(f"{name} is itself a vote; name its voters instead", place)
    if path.is_dir() and _is_vote(folder_settings(path)):
        raise nested
    model = Model.open(path) if modelfile.is_model_file(path) else compiled(path).model
    if model.voters:
        raise nested
    if CHOOSER in model.manifest:
        raise TagloomError(f"{name} is a model of readings, and cannot vote", place)
    if not model.can_tag:
        raise TagloomError(f"{name} is rules without a lexicon, and cannot vote", place)
    return model
