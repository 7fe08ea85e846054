"""Things to the numbers that tables hold in their place."""

from typing import TypeVar

_Key = TypeVar("_Key")


class Numbering(dict[_Key, int]):
    """Numbers its keys in the order in which they are asked for."""

    def __missing__(self, key: _Key) -> int:
        self[key] = len(self)
        return len(self) - 1
