"""The models that are installed with the package."""

import os
import sys

_FOLDER = os.path.join(os.path.dirname(str(sys.modules["tagloom"].__file__)), "models")


def names() -> list[str]:
    files = os.listdir(_FOLDER)
    return sorted(name.removesuffix(".tlm") for name in files if name.endswith(".tlm"))


def file_of(name: object) -> str | None:
    """A built-in name wins over a file of that name, which can still be written ./en."""
    if isinstance(name, str) and name.replace("-", "").isalpha() and name in names():
        return os.path.join(_FOLDER, f"{name}.tlm")
    return None


def files() -> list[str]:
    return [*filter(None, map(file_of, names()))]
