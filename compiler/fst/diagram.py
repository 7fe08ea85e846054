"""Decision diagrams: compact functions from a word's facet values to a small number, its *row*.

Facets are asked in ascending order along every path. A child is an earlier node's index, or ~row.
No node has all its children equal and no two nodes are the same, so size follows what is asked,
not the number of combinations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from tagloom.compiler.fst.diagram_product import paired

Node = tuple[int, tuple[int, ...]]


class TooLargeError(Exception):
    """A construction passed the limit it was given."""


@dataclass(frozen=True)
class Diagram:
    nodes: tuple[Node, ...] = ()
    root: int = ~0

    def row(self, values: Sequence[int]) -> int:
        at = self.root
        while at >= 0:
            facet, children = self.nodes[at]
            at = children[values[facet]]
        return ~at


class Builder:
    def __init__(self) -> None:
        self._nodes: dict[Node, int] = {}

    def node(self, facet: int, children: tuple[int, ...]) -> int:
        if children.count(children[0]) == len(children):
            return children[0]
        return self._nodes.setdefault((facet, children), len(self._nodes))

    def finish(self, root: int) -> Diagram:
        return Diagram(tuple(self._nodes), root)


def product(left: Diagram, right: Diagram, limit: int) -> tuple[Diagram, list[int], list[int]]:
    """The diagram that tells apart all that either does, and each new row's row in the two."""
    if (found := paired(left.nodes, right.nodes, left.root, right.root, limit)) is None:
        raise TooLargeError
    nodes, root, left_rows, right_rows = found
    return Diagram(nodes, root), left_rows, right_rows


def relabel(diagram: Diagram, rows: Sequence[int]) -> Diagram:
    """The same with row i renamed rows[i]. Distinctions that no longer matter are dropped."""
    builder = Builder()
    # Nodes from the front and rows from the back, so that a child indexes it directly.
    renamed = [0] * len(diagram.nodes) + [~row for row in reversed(rows)]
    for index, (facet, children) in enumerate(diagram.nodes):
        renamed[index] = builder.node(facet, tuple(map(renamed.__getitem__, children)))
    return builder.finish(renamed[diagram.root])
