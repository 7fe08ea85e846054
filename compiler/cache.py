"""A folder of compiled pieces, each named by a digest of all that it was made from.

A piece has the form of a .tlm file. The cache only saves time: a piece that is missing or damaged
is made again, and a folder that cannot be written is done without.
"""

import hashlib
import os
from contextlib import suppress
from functools import cache
from importlib import resources
from pathlib import Path

from tagloom.runtime import modelfile
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.modelfile import Arrays, Manifest

MAX_BYTES = 256 << 20
_SUFFIX = ".piece"
_BLOCK = 4096


def digest(*parts: object) -> str:
    return hashlib.blake2b(ascii(parts).encode(), digest_size=12).hexdigest()


@cache
def _compiler() -> str:
    """Another compiler may make other tables of the same source."""
    folders = (str(resources.files(f"tagloom.{name}")) for name in ("compiler", "runtime"))
    conventions = Path(str(resources.files("tagloom.grammars"))).glob("*/*.toml")
    code = [f for folder in folders for f in Path(folder).rglob("*") if f.suffix in (".py", ".so")]
    stats = [(file.name, file.stat()) for file in [*code, *conventions]]
    return digest(sorted((name, stat.st_size, stat.st_mtime_ns) for name, stat in stats))[:12]


class Cache:
    """In TAGLOOM_CACHE, or else the user's folder for caches. If that is empty there is none."""

    def __init__(self) -> None:
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        usual = os.path.join(home, "tagloom") if os.path.isabs(home) else ""
        folder = os.environ.get("TAGLOOM_CACHE", usual)
        self._folder = Path(folder) if folder else None
        self._ending, self._has_grown = f".{_compiler()}{_SUFFIX}", False

    def names(self) -> list[str]:
        ours = (file.name for file in self._files() if file.name.endswith(self._ending))
        return [name.removesuffix(self._ending) for name in ours]

    def _files(self) -> list[os.DirEntry[str]]:
        with suppress(OSError):
            if self._folder:
                return [file for file in os.scandir(self._folder) if file.name.endswith(_SUFFIX)]
        return []

    def get(self, name: str) -> tuple[Manifest, Arrays] | None:
        with suppress(TagloomError):
            if self._folder:
                path = self._folder / (name + self._ending)
                with suppress(OSError):
                    os.utime(path)
                return modelfile.read(path)
        return None

    def put(self, name: str, manifest: Manifest, arrays: Arrays) -> None:
        with suppress(OSError, TagloomError):
            if self._folder:
                self._folder.mkdir(0o700, parents=True, exist_ok=True)
                if not self._has_grown:
                    self._has_grown = True
                    self._trim()
                modelfile.write(self._folder / (name + self._ending), manifest, arrays)

    def _trim(self) -> None:
        """The pieces that have been unused for longest go."""
        total = 0
        for file in sorted(self._files(), key=lambda file: -file.stat().st_mtime):
            total += max(file.stat().st_size, _BLOCK)
            if total > MAX_BYTES:
                os.unlink(file)
