"""Compiles the built-in models in a Python of their own, which runs this file.

They are compiled in turn, since they share a lexicon, and that is the longest task of the build. So
it begins first, and each import waits until the build has made that module.
"""

import gc
import importlib
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path


def folders() -> list[Path]:
    """`en` comes last, as its constraints need the most modules."""
    found = Path("grammars/english").glob("*/tagger.toml")
    return sorted((file.parent for file in found), reverse=True)


def compile_all(root: Path, target: Path, require: Callable[[str], None]) -> None:
    """With the package under `root`, into the folder `target`."""
    command = [sys.executable, __file__, root, target, *map(Path.absolute, folders())]
    uncached = os.environ | {"TAGLOOM_CACHE": ""}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=uncached) as compiler:
        for line in compiler.stdout or ():
            require(line.strip())
            print(file=compiler.stdin, flush=True)
    if compiler.returncode:
        raise subprocess.CalledProcessError(compiler.returncode, command)


class _AskFirst:
    """An import hook that finds nothing, but names each module to the build and waits for it."""

    @staticmethod
    def find_spec(name: str, path: object, target: object = None) -> None:
        if name.startswith("tagloom."):
            print(name, file=sys.__stdout__, flush=True)
            input()
            importlib.invalidate_caches()


def _main(root: str, target: str, *sources: str) -> None:
    gc.disable()  # The counts are millions of objects, and none of them is garbage.
    sys.path[0], sys.stdout = root, sys.stderr
    sys.meta_path.insert(0, _AskFirst)
    from tagloom.compiler.incremental import Shared, compiled

    shared: Shared = {}
    for source in sources:
        compiled(source, shared=shared).model.save(Path(target, f"{Path(source).name}.tlm"))


if __name__ == "__main__":
    _main(*sys.argv[1:])
