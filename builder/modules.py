"""Makes each Cython module's shared library in the workspace."""

import gc
import os
import re
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import Cython

from builder import glue, processes, translation, workspace
from builder.workspace import ROOT, SHARED, path_of

# A lower level builds sooner. Most warnings about generated code only cost time.
C_FLAGS = [f"-O{os.environ.get('TAGLOOM_OPTIMIZE', '3')}", "-g0", "-Wno-all", "-pipe"]
# Each of these takes GCC longer to read than a small module does.
_HEADERS = """\
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif
"""
# Only a hint: the built-in models need these packages late or never, so they are built meanwhile.
_LATE = {"cg": 1, "streams": 2, "analyser": 2, "proofs": 2, "readings": 2, "training": 2}
_OWN_FLAGS = re.compile(r"^# distutils: *extra_compile_args *=(.*)", re.MULTILINE)


def library(module: str) -> Path:
    return path_of(module, sysconfig.get_config_var("EXT_SUFFIX"))


class Modules:
    """`compiler` is that of setuptools, which has applied CC, CFLAGS and LDFLAGS."""

    def __init__(self, names: Sequence[str], compiler: Any) -> None:
        # Nothing of the virtual environment, so that a build serves the next one too.
        includes = [f"-I{sysconfig.get_path(name)}" for name in ("include", "platinclude")]
        self._compile = [*compiler.compiler_so, *includes, *C_FLAGS]
        # The modules need only the C library, and a wheel should name no folder of this machine.
        self._link = [word for word in compiler.linker_so if not word.startswith("-Wl,-rpath,")]
        settings = Cython.__version__, sys.version, self._compile, self._link
        self.tools = workspace.digest(workspace.sources(["builder"]), settings)
        self.keys = {name: workspace.digest(_sources(name), self.tools) for name in names}
        stale = (name for name in names if not workspace.is_fresh(library(name), self.keys[name]))
        self.stale = sorted(stale, key=_turn)
        self._header: list[str] = []

    def prepare(self) -> None:
        """Do once what each module would do: GCC reads the headers, while Cython reads ours."""
        # Cython's trees are large and hold little garbage, and a fork lasts for one module.
        gc.disable()
        # The library of a module that has gone would hide a .py file of its name.
        for file in set(ROOT.rglob("*.so")).difference(map(library, self.keys)):
            file.unlink()
        if not self.stale:
            return
        header = ROOT / "headers.h"
        header.write_text(_HEADERS)
        command = [*self._compile, "-x", "c-header", str(header), "-o", f"{header}.gch"]
        gcc = subprocess.Popen(command) if self._is_gcc() else None
        try:
            self._translator = translation.Translator(set(self.stale) - {SHARED})
        finally:
            # An older GCC fails if the header's address is taken, as it is under a sanitizer.
            use = ["-include", str(header)]
            if gcc and gcc.wait() == 0 and self._try(*use, "-fsyntax-only").returncode == 0:
                self._header = use

    def _is_gcc(self) -> bool:
        macros = self._try("-dM", "-E").stdout
        return b"__GNUC__" in macros and b"__clang__" not in macros

    def _try(self, *flags: str) -> subprocess.CompletedProcess[bytes]:
        """Run the compiler on an empty file."""
        return subprocess.run([*self._compile, *flags, "-x", "c", os.devnull], capture_output=True)

    def build(self, name: str, wait: bool = False) -> None:
        """Call it once, in a fork."""
        workspace.refresh(library(name), self.keys[name], partial(self._make, name), wait)

    def require(self, name: str) -> None:
        """Return when this module is up to date, if it is one of ours."""
        if name in self.stale:
            processes.run([partial(self.build, name, wait=True)])

    def _make(self, name: str) -> None:
        print(f"building {name}", flush=True)
        code, flags = path_of(name, ".c"), []
        code.unlink(missing_ok=True)  # Cython would not overwrite it, now that it is marked.
        if name == SHARED:
            translation.translate_shared(code)
        else:
            self._translator.translate(name, code)
            flags = " ".join(_OWN_FLAGS.findall(path_of(name, ".pyx").read_text("utf-8"))).split()
        code.write_text(glue.marked(code.read_text("utf-8"), name), "utf-8")
        compiled = code.with_suffix(".o")
        command = [*self._compile, *self._header, *flags, "-c", code, "-o", compiled]
        subprocess.run(command, check=True)
        subprocess.run([*self._link, compiled, "-o", library(name)], check=True)


def _sources(name: str) -> list[Path]:
    if name == SHARED:
        return []
    return [path_of(name, ".pyx"), *translation.declarations(name).values()]


def _turn(name: str) -> tuple[int, int]:
    """The longest come first, so that the processors finish together."""
    size = sys.maxsize if name == SHARED else path_of(name, ".pyx").stat().st_size
    return max(_LATE.get(part, 0) for part in name.split(".")), -size
