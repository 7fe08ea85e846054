"""A folder of compiled pieces, each named by a digest of all that it was made from.

A piece has the form of a .tlm file. The cache only saves time: a piece that is missing or damaged
is made again, and a folder that cannot be written is done without.
"""

import hashlib
import os
from contextlib import suppress
from functools import cache

from tagloom.runtime import modelfile
from tagloom.runtime.errors import TagloomError
from tagloom.runtime.modelfile import Arrays, Manifest

MAX_BYTES = 256 << 20
_SUFFIX = ".piece"
_BLOCK = 4096
_CODE = (".py", ".so", ".lark", "conventions.toml")


def digest(*parts: object, contents: bytes = b"") -> str:
    return hashlib.blake2b(ascii(parts).encode() + contents, digest_size=12).hexdigest()


@cache
def _compiler() -> str:
    """Another compiler may make other tables of the same source. This does not import it."""
    root = os.path.dirname(os.path.dirname(__file__))
    folders, found = [os.path.join(root, name) for name in ("compiler", "runtime", "grammars")], []
    for folder in folders:
        with suppress(OSError):
            for file in os.scandir(folder):
                if file.name.endswith(_CODE):
                    found.append((file.name, file.stat().st_size, file.stat().st_mtime_ns))
                elif file.name != "__pycache__" and file.is_dir():
                    folders.append(file.path)
    return digest(sorted(found))[:12]


class Cache:
    """In TAGLOOM_CACHE, or else the user's folder for caches. If that is empty there is none."""

    def __init__(self) -> None:
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        usual = os.path.join(home, "tagloom") if os.path.isabs(home) else ""
        self._folder = os.environ.get("TAGLOOM_CACHE", usual)
        self._ending, self._has_grown = f".{_compiler()}{_SUFFIX}", False

    @property
    def is_on(self) -> bool:
        return bool(self._folder)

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
                path = os.path.join(self._folder, name + self._ending)
                with suppress(OSError):
                    os.utime(path)
                return modelfile.read(path)
        return None

    def put(self, name: str, manifest: Manifest, arrays: Arrays) -> None:
        with suppress(OSError, TagloomError):
            if self._folder:
                os.makedirs(self._folder, 0o700, exist_ok=True)
                if not self._has_grown:
                    self._has_grown = True
                    self._trim()
                modelfile.write(os.path.join(self._folder, name + self._ending), manifest, arrays)

    def _trim(self) -> None:
        """The pieces that have been unused for longest go."""
        total = 0
        for file in sorted(self._files(), key=lambda file: -file.stat().st_mtime):
            total += max(file.stat().st_size, _BLOCK)
            if total > MAX_BYTES:
                os.unlink(file)
