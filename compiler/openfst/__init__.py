"""The bridge to OpenFst: `export` writes our stages, `verify` checks them against `textbook`."""

from importlib.util import find_spec

from tagloom.runtime.errors import TagloomError

if find_spec("pywrapfst") is None:
    raise TagloomError(
        "this needs OpenFst; install Tagloom with its extra: pip install '.[openfst]'"
    )
