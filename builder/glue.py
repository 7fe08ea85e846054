"""Marks the Python glue in Cython's C, so that the C compiler spends its time on our loops.

Four fifths of the machine code would be glue: module set-up, argument parsing, type slots and
helpers. It runs once or waits for the interpreter, so optimising it gains nothing. The command line
keeps the full level and only glue is marked, so whatever is not recognised here is merely slow to
build.
"""

import re

# These handle a Python object for each token, record or state, so their helpers are hot as well.
BUSY_WITH_OBJECTS = {
    "tagloom.compiler.fst.diagram_product",
    "tagloom.runtime.formats.python_objects",
}

# GCC compiles even unused functions at -O0, unless they are inline. Its older versions forget
# -fwrapv in a function that has a level of its own.
_LEVELS = """\
#if defined(__clang__)
#define TAGLOOM_COLD __attribute__((optnone))
#define TAGLOOM_WARM
#elif defined(__GNUC__)
#define TAGLOOM_COLD __inline__ __attribute__((optimize("O0", "wrapv")))
#define TAGLOOM_WARM __attribute__((optimize("Og", "wrapv")))
#else
#define TAGLOOM_COLD
#define TAGLOOM_WARM
#endif
#define CYTHON_COMPRESS_STRINGS 0
#define CYTHON_VECTORCALL_TPNEW 0
"""
# Without these, Cython calls the interpreter's functions and does not bring copies of them.
_SHORTCUTS = (
    "FAST_THREAD_STATE",
    "UNPACK_METHODS",
    "USE_DICT_VERSIONS",
    "USE_PYLIST_INTERNALS",
    "USE_PYLONG_INTERNALS",
    "USE_TYPE_SLOTS",
    "USE_UNICODE_INTERNALS",
)
_NO_SHORTCUTS = "".join(f"#define CYTHON_{name} 0\n" for name in _SHORTCUTS)

# Verbatim C comes before this line, and is left alone.
_FUNCTIONS = "/* #### Code section: module_code ### */"
_HELPERS = "/* #### Code section: utility_code_def ### */"
_HEAD = re.compile(r"^static [^;{}=\[(]*?\b(\w+)\([^;{}]*\)\s*(?:#endif\s*)?\{", re.MULTILINE)
_OURS = re.compile(r"__pyx_(?:fuse_\w+?__pyx_)?(f|pf|gb)_")
_LOOP = re.compile(r"^( +)(?:for|while) \(", re.MULTILINE)
_BRANCH = re.compile(r"^( +)if \((?:unlikely\(\w+\)|\w+)\) \{$.*?^\1\}", re.MULTILINE | re.DOTALL)
_HOLDS_GIL = re.compile(r'__Pyx_RefNannySetupContext\("[^"]*", 0\)')
_NEW_OBJECT = "GOTREF("
_COLD, _WARM, _HOT = "TAGLOOM_COLD ", "TAGLOOM_WARM ", ""


def marked(code: str, module: str) -> str:
    """A module's C, with a lower level of optimisation for each function that is glue."""
    busy = module in BUSY_WITH_OBJECTS
    declarations, divider, functions = code.partition(_FUNCTIONS)
    helpers = len(functions.partition(_HELPERS)[0])

    def mark(head: re.Match[str]) -> str:
        inline = "CYTHON_INLINE" in head[0]
        if head.start() > helpers:
            # An inline helper that takes no object is arithmetic, such as a division.
            is_hot = inline and (busy or "Object" not in head[0])
            return (_HOT if is_hot else _COLD) + head[0]
        ours = _OURS.match(head[1])
        if not ours:
            return _COLD + head[0]
        following = _HEAD.search(functions, head.end())
        body = functions[head.end() : following.start() if following else None]
        return (_HOT if inline or busy else _level(body, is_def=ours[1] != "f")) + head[0]

    settings = _LEVELS if busy else _LEVELS + _NO_SHORTCUTS
    return settings + declarations + divider + _HEAD.sub(mark, functions)


def _level(body: str, is_def: bool) -> str:
    """Ours is hot if it needs no GIL, or it or a loop makes objects only in a branch."""
    loops = [body[at.end() : body.find(f"\n{at[1]}}}", at.end())] for at in _LOOP.finditer(body)]
    if is_def and not loops:
        return _COLD
    parts = (_BRANCH.sub("", part) for part in (body, *loops))
    if not _HOLDS_GIL.search(body) or any(_NEW_OBJECT not in part for part in parts):
        return _HOT
    return _WARM
