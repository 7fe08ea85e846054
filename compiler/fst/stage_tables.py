"""A stage's machine as the runtime's arrays, and back. `tagloom.runtime` describes the layout."""

from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np

from tagloom.compiler.arrays import Numbering, Tables, ints, stored
from tagloom.compiler.fst.alphabet import END, Alphabet
from tagloom.compiler.fst.diagram import Diagram, Node
from tagloom.compiler.fst.transducer import NONE, Transducer
from tagloom.compiler.fst.window_stage import Window
from tagloom.runtime.model import Model


def encode(
    machine: Transducer, stage: str, window: Window | None = None
) -> tuple[dict[str, Any], Tables]:
    """A stage's entry in the manifest, and its arrays, whose names begin with `stage`."""
    states, symbols = machine.targets.shape

    diagram: list[int] = []
    offsets = list(range(-len(machine.alphabet.table), 0))
    for index, (facet, children) in enumerate(machine.alphabet.words.nodes):
        offsets.insert(index, len(diagram))
        diagram += [facet, *map(offsets.__getitem__, children)]

    arcs = machine.targets * symbols
    writes = machine.outputs > 0
    keys = machine.outputs[writes].astype(np.int64) * arcs.size + arcs[writes]
    kinds, inverse = np.unique(keys, return_inverse=True)
    pairs = machine.writes()
    actions: list[int] = []
    starts = []
    for kind in kinds.tolist():
        patch, target = divmod(kind, arcs.size)
        starts.append(len(actions))
        actions += [target, len(pairs[patch]), *chain.from_iterable(pairs[patch])]
    arcs[writes] = ~ints(starts)[inverse]

    root = offsets[machine.alphabet.words.root]
    table = np.pad(machine.alphabet.table, ((0, 0), (0, 1)), constant_values=END)
    arrays = {
        "words": stored(diagram),
        "symbols": stored(table, "H"),
        "window" if window else "arcs": stored(arcs),
        "actions": stored(actions),
    }
    entry = {"states": states, "symbols": symbols, "root": root} | (
        asdict(window) if window else {}
    )
    return entry, {f"{stage}.{name}": array for name, array in arrays.items()}


def window_of(model: Model, number: int) -> Window | None:
    entry = model.manifest["stages"][number - 1]
    return Window(entry["behind"], entry["immediate"]) if "behind" in entry else None


def decode(model: Model, number: int) -> Transducer:
    entry = model.manifest["stages"][number - 1]
    words, table, arcs, actions = (
        ints(model.arrays[f"stage{number}.{name}"])
        for name in ("words", "symbols", "window" if "behind" in entry else "arcs", "actions")
    )
    table = table.reshape(-1, len(model.tags) + 2)[:, :-1]

    nodes: list[Node] = []
    at, diagram = 0, words.tolist()
    indexes = {~row: ~row for row in range(len(table))}
    while at < len(diagram):
        end = at + 1 + model.tests.sizes[diagram[at]]
        indexes[at] = len(nodes)
        nodes.append((diagram[at], tuple(map(indexes.__getitem__, diagram[at + 1 : end]))))
        at = end
    alphabet = Alphabet(Diagram(tuple(nodes), indexes[entry["root"]]), ints(table))

    arcs = arcs.reshape(entry["states"], entry["symbols"]).copy()
    outputs, writes = np.zeros_like(arcs), arcs < 0
    starts, inverse = np.unique(~arcs[writes], return_inverse=True)
    numbers = Numbering[tuple[int, ...] | None]({None: 0})
    written = [tuple(actions[at + 2 : at + 2 + 2 * actions[at + 1]].tolist()) for at in starts]
    outputs[writes] = ints([numbers[pairs] for pairs in written])[inverse]
    arcs[writes] = actions[starts][inverse]
    width = 1 + max((back for pairs in written for back in pairs[::2]), default=0)
    patches = np.full((len(numbers), width), NONE, np.int32)
    for pairs, row in numbers.items():
        if pairs:
            patches[row, list(pairs[::2])] = pairs[1::2]
    return Transducer(alphabet, ints(arcs // entry["symbols"]), outputs, patches)
