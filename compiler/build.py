"""A source to a model that the runtime can run or save."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tagloom.compiler import additions, bimachine, given, hmm, kempe, memm, readings, stage_tables
from tagloom.compiler.alphabet import Universe
from tagloom.compiler.arrays import Tables, stored_strings
from tagloom.compiler.cascade import Stage, cascade
from tagloom.compiler.cg import program as cg_program
from tagloom.compiler.cg import stages as cg_stages
from tagloom.compiler.facets import Facets
from tagloom.compiler.rules import Tag, Word, atoms
from tagloom.compiler.settings import word_lists
from tagloom.compiler.source import Source
from tagloom.compiler.sparse import Sparse
from tagloom.compiler.stage_store import StageStore
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.model import TAG_LIMIT, Model


@dataclass(frozen=True)
class Build:
    """A model, with what is needed to check its stages against their rules."""

    model: Model
    stages: list[Stage]
    universe: Universe


def tags_of(source: Source) -> list[str]:
    """The model's tags in the order of their numbers."""
    # In training, a part of the corpus may lack a tag that the constraints name.
    rules = [*source.tag_rules, source.grammar] if source.lexicon else source.tag_rules
    named = (atom for rule in rules if rule for atom in atoms(rule) if isinstance(atom, Tag))
    known = source.tagset().union(source.front.tags if source.front else ())
    settings, names = source.settings, sorted(known.union(atom.name for atom in named))
    limit = hmm.MAX_STATES >> settings.hmm.capitals if settings.chooser == "hmm" else TAG_LIMIT
    if len(names) > limit:
        cause = f"there are {len(names):,} tags, and this kind of model takes {limit:,} at most"
        remedy = "; the preset accurate takes more, and so does --decoder none" * (
            limit < TAG_LIMIT
        )
        raise TagloomError(cause + remedy, Location(source.name))
    return names


def universe_of(source: Source) -> Universe:
    return _universe(source)[0]


def _universe(source: Source) -> tuple[Universe, dict[str, Any], Tables]:
    """With the manifest and the arrays of the front."""
    names, named = tags_of(source), [atom for rule in source.tag_rules for atom in atoms(rule)]
    if source.front and (strangers := set(names).difference(source.front.tags)):
        rule = next(r for r in source.rules if Tag(min(strangers)) in atoms(r))
        raise TagloomError(f"{min(strangers)} is not a tag of this model", rule.location)
    manifest, tables = first_tags(source, names)
    tables |= stored_strings("tags", names)
    if source.grammar and source.lexicon:
        named += atoms(source.grammar)
    facets = Facets((atom for atom in named if isinstance(atom, Word)), source.allowed, tables)
    return Universe(names, facets), manifest, tables


def build(source: Source, budget: int | None = None, store: StageStore | None = None) -> Build:
    settings, (universe, manifest, tables) = source.settings, _universe(source)
    about = {key: getattr(settings, key) for key in ("description", "credit", "license", "column")}
    facets, budget = universe.facets, budget or settings.budget
    stages = cascade(source.rules, universe, budget, store)
    manifest |= {**about, "tests": facets.settings, "stages": []}
    tables |= facets.tables
    for number, stage in enumerate(stages, 1):
        entry, arrays = stage_tables.encode(stage.machine, f"stage{number}")
        places = [[os.path.basename(r.location.file), r.location.line] for r in stage.rules]
        manifest["stages"].append({**entry, "rules": places})
        tables |= arrays
    if source.patterns:
        manifest["patterns"], arrays = bimachine.encode(source.patterns, universe)
        tables |= arrays
    if source.additions:
        manifest["additions"], arrays = additions.encode(source.additions, universe, budget, store)
        tables |= arrays
    if source.grammar:
        manifest["constraints"], arrays = (
            cg_stages.encode(source.grammar, universe, budget, store)
            if source.lexicon
            else cg_program.encode(source.grammar)
        )
        tables |= arrays
    return Build(Model(source.name, manifest, tables), stages, universe)


def first_tags(source: Source, names: Sequence[str]) -> tuple[dict[str, Any], Tables]:
    """All that comes before the transformations: tokenizer, lexicon, guesser and chooser."""
    if source.front:
        return dict(source.front.manifest), dict(source.front.tables)
    tags = {name: number for number, name in enumerate(names)}
    if not source.lexicon:
        return {}, readings.table("lexicon", [], Sparse.of(0, [], [], []))
    settings = source.settings
    guesser, tables = readings.reading_tables(source, tags)
    manifest: dict[str, Any] = {"tokenizer": word_lists(settings.tokenizer), "guesser": guesser}
    if settings.chooser != "most-frequent":
        chooser = hmm.hmm_chooser if settings.chooser == "hmm" else memm.memm_chooser
        manifest[settings.chooser], arrays = chooser(source, tags)
        tables |= arrays
        decoder = (settings.hmm if settings.chooser == "hmm" else settings.memm).decoder
        if decoder in ("posterior", "transducer"):
            manifest["decoder"] = decoder
        if decoder == "transducer":
            tables |= kempe.transducer_tables(source, tables, len(tags))
    if settings.given.column:
        manifest["given"], arrays = given.given_tables(source, tags)
        tables |= arrays
    return manifest, tables
