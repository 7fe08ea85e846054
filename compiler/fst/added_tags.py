"""Rules that add a tag, as stages. As for constraints, a patch says which rules fired."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Tables, stored
from tagloom.compiler.fst import stage_tables
from tagloom.compiler.fst.alphabet import Universe
from tagloom.compiler.fst.cascade import RULE_LIMIT, staged
from tagloom.compiler.fst.rule_transducer import RuleTransducer, rule_transducer
from tagloom.compiler.fst.stage_cache import CachedStages, StageCache
from tagloom.compiler.fst.transducer import Effect
from tagloom.compiler.rules import Transformation
from tagloom.runtime.fst.added_tags import STAGE_RULES

_FIRED = Effect(1, lambda alphabet: alphabet)


def encode(
    rules: Sequence[Transformation], universe: Universe, budget: int, store: StageCache | None
) -> tuple[list[dict[str, Any]], Tables]:
    """The manifest's "additions", and their arrays."""

    def transducer_of(rule: Transformation) -> RuleTransducer:
        return replace(rule_transducer(rule, universe, RULE_LIMIT), effects=(_FIRED,))

    cached = CachedStages(store, rules, universe, ("additions", budget)) if store else None
    stages = staged(rules, transducer_of, universe, budget, cached, cumulative=True)
    tables: Tables = {}
    entries, tags = [], np.zeros((len(stages), STAGE_RULES), int)
    for number, stage in enumerate(stages):
        name = f"additions.stage{number + 1}"
        entry, arrays = stage_tables.encode(stage.machine, name, stage.window)
        entries.append({**entry, "rules": len(stage.rules)})
        tables |= arrays
        tags[number, : len(stage.rules)] = [universe.tags[rule.target] for rule in stage.rules]
    return entries, tables | {"additions.tags": stored(tags, "H")}
