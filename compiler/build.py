"""A source to a model that the runtime can run or save."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tagloom.compiler.arrays import Tables, stored_strings
from tagloom.compiler.cg import program as cg_program
from tagloom.compiler.cg import stages as cg_stages
from tagloom.compiler.choosers.interface import Compiled, compiler_of
from tagloom.compiler.columns.tables import column_tables
from tagloom.compiler.folder.cuts import cut_tables
from tagloom.compiler.folder.settings import word_lists
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.fst import added_tags, bimachine, stage_tables, triggers
from tagloom.compiler.fst.alphabet import Universe
from tagloom.compiler.fst.cascade import Stage, cascade
from tagloom.compiler.fst.facets import Facets
from tagloom.compiler.fst.stage_cache import StageCache
from tagloom.compiler.lexicon import given_column, readings
from tagloom.compiler.multiwords import multiword_tables
from tagloom.compiler.rules import Tag, WordTest, atoms
from tagloom.compiler.segmenter import segmenter_tables
from tagloom.compiler.sparse import Sparse
from tagloom.runtime.choosers import chooser_of
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.model import TAG_LIMIT, Model


@dataclass(frozen=True)
class Build:
    """A model, with what is needed to check its stages against their rules."""

    model: Model
    stages: list[Stage]
    universe: Universe


def tags_of(source: ModelSource) -> list[str]:
    """The model's tags in the order of their numbers."""
    # In training, a part of the corpus may lack a tag that the constraints name.
    rules = [*source.tag_rules, source.grammar] if source.lexicon else source.tag_rules
    named = (atom for rule in rules if rule for atom in atoms(rule) if isinstance(atom, Tag))
    known = source.tagset().union(source.base.tags if source.base else ())
    settings, names = source.settings, sorted(known.union(atom.name for atom in named))
    limit = compiler_of(settings).tag_limit(settings)
    if len(names) > limit:
        cause = f"there are {len(names):,} tags, and this kind of model takes {limit:,} at most"
        if limit < TAG_LIMIT:
            cause += "; the preset accurate takes more, and so does --decoder none"
        raise TagloomError(cause, Location(source.name))
    return names


def universe_of(source: ModelSource) -> Universe:
    return _universe(source)[0]


def _universe(source: ModelSource) -> tuple[Universe, dict[str, Any], Tables]:
    """With the manifest and the arrays of the base."""
    names, named = tags_of(source), [atom for rule in source.tag_rules for atom in atoms(rule)]
    if source.base and (strangers := set(names).difference(source.base.tags)):
        rule = next(r for r in source.rules if Tag(min(strangers)) in atoms(r))
        raise TagloomError(f"{min(strangers)} is not a tag of this model", rule.location)
    manifest, tables = base_tables(source, names)
    tables |= stored_strings("tags", names)
    if source.grammar and source.lexicon:
        named += atoms(source.grammar)
    facets = Facets((atom for atom in named if isinstance(atom, WordTest)), source.allowed, tables)
    return Universe(names, facets), manifest, tables


def build(source: ModelSource, budget: int | None = None, store: StageCache | None = None) -> Build:
    settings, (universe, manifest, tables) = source.settings, _universe(source)
    about = {key: getattr(settings, key) for key in ("description", "credit", "license", "column")}
    facets, budget = universe.facets, budget or settings.budget
    stages = cascade(source.rules, universe, budget, store)
    manifest |= {**about, "tests": facets.settings, "stages": []}
    tables |= facets.tables
    for number, stage in enumerate(stages, 1):
        entry, arrays = stage_tables.encode(stage.machine, f"stage{number}", stage.window)
        places = [[os.path.basename(r.location.file), r.location.line] for r in stage.rules]
        manifest["stages"].append({**entry, "rules": places})
        tables |= arrays | triggers.encode(stage, universe, f"stage{number}")
    if source.patterns:
        manifest["patterns"], arrays = bimachine.encode(source.patterns, universe)
        tables |= arrays
    if source.additions:
        manifest["additions"], arrays = added_tags.encode(source.additions, universe, budget, store)
        tables |= arrays
    if source.grammar:
        manifest["constraints"], arrays = (
            cg_stages.encode(source.grammar, universe, budget, store)
            if source.lexicon
            else cg_program.encode(source.grammar)
        )
        tables |= arrays
    return Build(Model(source.name, manifest, tables), stages, universe)


@dataclass
class Lexical:
    """What `read_lexicons` gave, and the tables that any chooser makes of it once they are made."""

    source: ModelSource
    readings: Compiled | None = None
    columns: Compiled | None = None


def base_tables(
    source: ModelSource, names: Sequence[str], lexical: Lexical | None = None
) -> Compiled:
    """All that comes before the transformations: tokenizer, lexicon, guesser and chooser."""
    if source.base:
        return dict(source.base.manifest), dict(source.base.tables)
    tags = {name: number for number, name in enumerate(names)}
    if not source.lexicon:
        return {}, readings.table("lexicon", [], Sparse.of(0, [], [], []))
    settings, lexical = source.settings, lexical or Lexical(source)
    lexical.readings = lexical.readings or readings.reading_tables(source, tags)
    guesser, tables = lexical.readings
    manifest: dict[str, Any] = {"tokenizer": word_lists(settings.tokenizer), "guesser": guesser}
    entries, arrays = compiler_of(settings).tables(source, tags, tables)
    manifest, tables = manifest | entries, tables | arrays
    if chooser_of(manifest) == "most-frequent" != settings.chooser:
        manifest["chooser"] = settings.chooser  # Its entries do not imply it.
    if source.cuts:
        manifest["tokenizer"]["cuts"] = len(source.cuts)
        tables |= cut_tables(source.cuts)
    if source.multiwords:
        manifest["multiwords"], tables = True, tables | multiword_tables(source.multiwords)
    if source.segmentation:
        manifest["segmenter"], arrays = segmenter_tables(source.segmentation, source.allowed)
        tables |= arrays
    if source.columns:
        lexical.columns = lexical.columns or column_tables(
            source.columns, settings.column, source.name
        )
        manifest["columns"], arrays = lexical.columns
        tables |= arrays
    if settings.given.column:
        manifest["given"], arrays = given_column.given_tables(source, tags)
        tables |= arrays
    return manifest, tables
