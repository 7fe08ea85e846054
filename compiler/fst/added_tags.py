"""Rules that add a tag, as stages. As for constraints, a patch says which rules fired."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Tables, stored
from tagloom.compiler.fst import stage_tables
from tagloom.compiler.fst.alphabet import Universe
from tagloom.compiler.fst.cascade import RULE_LIMIT, staged
from tagloom.compiler.fst.local_extension import local_extension
from tagloom.compiler.fst.rule_transducer import rule_transducer
from tagloom.compiler.fst.stage_cache import CachedStages, StageCache
from tagloom.compiler.fst.transducer import Effect, Extension
from tagloom.compiler.rules import Transformation
from tagloom.runtime.fst.added_tags import STAGE_RULES

_FIRED = Effect(1, lambda alphabet: alphabet)


def encode(
    rules: Sequence[Transformation], universe: Universe, budget: int, store: StageCache | None
) -> tuple[list[dict[str, Any]], Tables]:
    """The manifest's "additions", and their arrays."""

    def extension(number: int) -> Extension:
        machine = replace(rule_transducer(rules[number], universe, RULE_LIMIT), effects=(_FIRED,))
        return local_extension(machine, RULE_LIMIT, cumulative=True)

    cached = CachedStages(store, rules, universe, ("additions", budget)) if store else None
    stages = staged(rules, extension, universe, budget, cached)
    tables: Tables = {}
    entries, tags = [], np.zeros((len(stages), STAGE_RULES), int)
    for number, stage in enumerate(stages):
        entry, arrays = stage_tables.encode(stage.machine, f"additions.stage{number + 1}")
        entries.append({**entry, "rules": len(stage.rules)})
        tables |= arrays
        tags[number, : len(stage.rules)] = [universe.tags[rule.target] for rule in stage.rules]
    return entries, tables | {"additions.tags": stored(tags, "H")}
