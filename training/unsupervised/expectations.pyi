from tagloom.compiler.arrays import Floats, Ints
from tagloom.compiler.sparse import Indexes

def expectations(
    starts: Indexes,
    entries: Ints,
    states: Ints,
    emissions: Floats,
    contexts: Ints,
    transitions: Floats,
    order: int,
) -> tuple[float, Floats, Floats]: ...
