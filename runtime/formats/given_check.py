"""A look at how a file begins, to see whether its given column is the one that a model needs."""

import warnings
from collections.abc import Iterator

from tagloom.runtime.core.batch import Batch
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.formats import python_objects
from tagloom.runtime.formats.reader import Reader
from tagloom.runtime.model import Model

_LEAST_TOKENS = 20


def checked(batches: Iterator[Batch], reader: Reader, model: Model) -> Iterator[Batch]:
    """Any value can be read, so a wrong column or tagset would else give wrong tags silently."""
    counted = set(model.strings("given"))
    known, values = counted.union(model.strings("tests.given")), list[str]()
    for batch in batches:
        tokens = [token for token in python_objects.fields(batch) if token]
        for word, value, offset in [] if values else tokens[:1]:
            if value not in known and all(
                len(t) > 2 and t[0] == t[-1] == '"' for t in (word, value)
            ):
                cause = "the columns are in quotes; save the file without them"
                raise TagloomError(cause, reader.location(offset))
        values += [value for _, value, _ in tokens]
        yield batch
        if len(values) >= _LEAST_TOKENS:
            break
    # Rules alone know just the values that they name.
    familiar = sum(value in known for value in values)
    if known and len(values) >= _LEAST_TOKENS and familiar <= len(values) // 2 * bool(counted):
        stranger = next(value for value in values if value not in known)
        cause = f"the model knows few of the given tags, such as {stranger}"
        remedy = "are they of another tagset, or in another --given column?"
        warnings.warn(f"{reader.location().file}: warning: {cause}; {remedy}", stacklevel=2)
    yield from batches
