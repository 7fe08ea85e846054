"""Compiles a folder or a rule file, and does again only what has changed since an earlier time."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from tagloom.compiler.build import Build, base_tables, build, tags_of
from tagloom.compiler.folder import provenance
from tagloom.compiler.folder.settings import Settings
from tagloom.compiler.folder.source import (
    CompiledBase,
    ModelSource,
    folder_settings,
    joined,
    read_counts,
    read_source,
    with_rules,
)
from tagloom.compiler.fst.stage_cache import StageCache
from tagloom.runtime import files, modelfile
from tagloom.runtime.cache import Cache, digest
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.model import Model


def compiled(
    path: files.Path, models: Iterable[str] = (), budget: int | None = None, tight: bool = True
) -> Build:
    """`models` are .tlm files whose fronts may serve. For `tight`, see `StageCache`."""
    source = open_source(path, models)
    built = build(source, budget, StageCache(Cache(), tight))
    entry, tables = provenance.encode(source)
    model = built.model
    model = Model(model.name, {**model.manifest, "source": entry}, {**model.arrays, **tables})
    return replace(built, model=model)


def open_source(path: files.Path, models: Iterable[str] = ()) -> ModelSource:
    """What `read_source` gives, with a model's counts compiled into its front."""
    if not os.path.isdir(path):
        return read_source(path)
    source = open_counts(path, models)
    source = with_rules(source, [Path(path, name) for name in source.settings.rules])
    # Brill's files may name tags that the lexicon lacks, and those are numbered with the others.
    assert source.base
    if (tags := tags_of(source)) != list(source.base.tags):
        source = joined(open_counts(path, models, tags), source.rule_files)
    return source


def open_counts(
    path: files.Path, models: Iterable[str] = (), tags: Sequence[str] = ()
) -> ModelSource:
    """A model's source without its rules."""
    folder, settings, cache = Path(path), folder_settings(path), Cache()
    if settings.chooser == "vote":  # Each voter has its own place in the cache.
        from tagloom.compiler.choosers.vote import read_vote

        return read_vote(folder, settings, tags)
    key = digest(tags, _contents(folder, settings))
    if piece := cache.get(f"front-{key}") or _among(models, key):
        base = provenance.base_of(*piece)
    else:
        counted = read_counts(folder, settings)
        tags = tags or tags_of(counted)
        manifest, tables = base_tables(counted, tags)
        tables |= provenance.allowed_tables(counted)
        base = CompiledBase(
            key, frozenset(counted.tagset()), (*tags,), counted.allowed, manifest, tables
        )
        entry, tables = provenance.encode(replace(counted, base=base))
        cache.put(f"front-{key}", {**manifest, "source": entry}, tables)
    return ModelSource(str(folder), settings, lexicon=base.allowed, base=base)


def _contents(folder: Path, settings: Settings) -> object:
    """The settings that bear on the front, with what a file holds in place of its name."""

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
    return content(asdict(bare))


def _among(models: Iterable[str], key: str) -> tuple[modelfile.Manifest, modelfile.Arrays] | None:
    for path in models:
        with suppress(TagloomError):
            manifest, arrays = modelfile.read(path)
            if manifest.get("source", {}).get("key") == key:
                return manifest, arrays
    return None
