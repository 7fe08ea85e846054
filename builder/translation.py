"""Cython's part of the build: .pyx files to C.

A module cimports a dozen .pxd files, and reading them takes as long as the module itself. They are
therefore read once, and each module is translated in a fork of the process that has read them.
"""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from Cython.Build.SharedModule import generate_shared_module
from Cython.Compiler import Errors, Main
from Cython.Compiler.StringEncoding import EncodedString
from setuptools.errors import CompileError

from builder.workspace import ROOT, SHARED, path_of

DIRECTIVES = {
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    # The rest only make less C.
    "binding": False,
    "emit_code_comments": False,
    "optimize.unpack_method_calls": False,
}
_CIMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?cimport +(\([^)]*\)|.*)", re.MULTILINE)
_INCLUDES = Path(Main.standard_include_path)


def declarations(module: str) -> dict[str, Path]:
    """A module's own .pxd file, and all that it cimports directly or through others."""
    found: dict[str, Path] = {}
    names = [module, *_cimports(path_of(module, ".pyx"))]
    for name in names:
        if name not in found and (file := _pxd(name)):
            found[name] = file
            names += _cimports(file)
    return found


@cache
def _cimports(file: Path) -> list[str]:
    """Whatever may be the name of a cimported module."""
    names = []
    for package, rest in _CIMPORT.findall(file.read_text("utf-8")):
        items = re.findall(r"[\w.]+", rest)
        names += [package, *(f"{package}.{item}" for item in items)] if package else items
    return names


@cache
def _pxd(name: str) -> Path | None:
    path = name.replace(".", "/")
    files = ROOT / f"{path}.pxd", _INCLUDES / f"{path}.pxd", _INCLUDES / path / "__init__.pxd"
    return next((file for file in files if file.exists()), None)


def _options(**more: Any) -> Any:
    return Main.CompilationOptions(
        language_level=3,
        include_path=[str(ROOT)],
        compiler_directives=DIRECTIVES,
        c_line_in_traceback=False,
        **more,
    )


def translate_shared(target: Path) -> None:
    error, _ = generate_shared_module(_options(shared_c_file_path=str(target)))
    if error:
        raise CompileError(f"Cython could not make {SHARED}: {error}")


class Translator:
    def __init__(self, modules: Iterable[str]) -> None:
        self._options = _options(shared_utility_qualified_name=SHARED)
        self._context = Main.Context.from_options(self._options)
        Errors.init_thread()
        Errors.open_listing_file(None)
        for module in modules:
            for name in declarations(module):
                self._context.find_module(EncodedString(name))
        if Errors.get_errors_count():
            raise CompileError("Cython found errors in a .pxd file")

    def translate(self, module: str, target: Path) -> None:
        """It changes what was read, so call it once, in a fork."""
        source, ours = path_of(module, ".pyx"), declarations(module)
        # Cython copies the inline functions of every file that it has read into the module.
        pxds = self._context.pxds = {n: p for n, p in self._context.pxds.items() if n in ours}
        _drop_uncalled([code for name, (code, _) in pxds.items() if name != module], module)
        self._options.output_file = str(target)
        result = Main.compile_single(str(source), self._options, module, context=self._context)
        if result.num_errors:
            raise CompileError(f"Cython found errors in {module}")


def _drop_uncalled(files: list[Any], module: str) -> None:
    """Keep only the inline functions that the module names, or that those name in turn."""
    texts: dict[str, str] = {}
    for code in files:
        for function in code.stats:
            name, (file, line, _) = function.entry.name, function.pos
            texts[name] = texts.get(name, "") + _definition(Path(file.filename), line)
    own = (file for suffix in (".pyx", ".pxd") if (file := path_of(module, suffix)).exists())
    reached = [file.read_text("utf-8") for file in own]
    for text in reached:
        reached += [texts.pop(name) for name in texts.keys() & re.findall(r"\w+", text)]
    for code in files:
        code.stats = [function for function in code.stats if function.entry.name not in texts]


def _definition(file: Path, line: int) -> str:
    """From that line up to the next declaration that is not indented."""
    rest = "".join(_lines(file)[line - 1 :])
    return re.split(r"\n(?=cdef )", rest, maxsplit=1)[0]


@cache
def _lines(file: Path) -> list[str]:
    return file.read_text("utf-8").splitlines(keepends=True)
