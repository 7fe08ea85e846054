"""Writes docs/api.md from the docstrings and types of the public names: `make api`.

It reads the source and imports nothing, so it needs neither a build nor spaCy, NLTK and Spark.
A docstring is prose, and then any of the SECTIONS. In all but Returns, each entry is `name: text`.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "api.md"
MODULES = [
    "tagloom",
    "tagloom.results",
    "tagloom.workbench",
    "tagloom.workbench.results",
    "tagloom.nltk",
    "tagloom.spacy",
    "tagloom.spark",
]
SECTIONS = ("Args", "Attributes", "Returns", "Raises")
WIDTH = 100
INTRODUCTION = """\
# API reference

<!-- `make api` writes this page from the docstrings. Edit those, and not the page. -->

This page lists every public name. Anything else in the package may change between releases.
[Usage](usage.md) has examples. In the signatures, `Path` is a `str` or an `os.PathLike`, and
`Source` is a `Path` or a binary stream. `Words` is an iterable of words, or of (word, value) pairs.
"""

Definition = ast.FunctionDef | ast.ClassDef


@dataclass(frozen=True)
class Field:
    """An argument, an attribute or a key. `default` is "" if it has none."""

    type: str
    default: str = ""
    is_optional_key: bool = False


@dataclass(frozen=True)
class Entry:
    """A public function, class, method or property."""

    name: str
    prose: str
    sections: dict[str, dict[str, str]]
    signature: str
    arguments: dict[str, Field] = field(default_factory=dict)
    attributes: dict[str, Field] = field(default_factory=dict)
    has_result: bool = False
    is_dict: bool = False
    bases: tuple[str, ...] = ()


@cache
def tree_of(module: str) -> ast.Module:
    parts = module.split(".")[1:]
    is_own_folder = parts[:1] in (["runtime"], ["compiler"], ["training"])
    path = ROOT.joinpath(*parts) if is_own_folder else ROOT.joinpath("toolkit", *parts)
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return ast.parse(path.read_text("utf-8"))


def _assigned(node: ast.stmt, name: str) -> ast.expr | None:
    is_it = isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name
    return node.value if isinstance(node, ast.Assign) and is_it else None


def public_names(module: str) -> list[str]:
    values = (_assigned(node, "__all__") for node in tree_of(module).body)
    return list(ast.literal_eval(next(filter(None, values))))


def find(module: str, name: str) -> tuple[str, ast.AST] | None:
    """A name's own module and its definition, following imports within the package."""
    tree = tree_of(module)
    # The last definition is the one after any overloads.
    for node in reversed(tree.body):
        if isinstance(node, Definition) and node.name == name:
            return module, node
        if value := _assigned(node, name):
            return module, value
    for other in ast.walk(tree):
        if isinstance(other, ast.ImportFrom) and (other.module or "").startswith("tagloom"):
            for alias in other.names:
                if (alias.asname or alias.name) == name:
                    return find(other.module or "", alias.name)
    return None


def _text(node: ast.expr | None) -> str:
    """As source, with a forward reference out of its quotes."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    return ast.unparse(node) if node else ""


def _default(module: str, node: ast.expr | None) -> str:
    """A constant, its item, or a field of `_USUAL = Options()` is shown as its value."""
    if isinstance(node, ast.Name) and (found := find(module, node.id)):
        return _default(found[0], found[1]) if isinstance(found[1], ast.expr) else node.id
    if isinstance(node, ast.Subscript):
        items = ast.literal_eval(_default(module, node.value))
        return _default(module, ast.Constant(items[ast.literal_eval(node.slice)]))
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        _, made = find(module, node.value.id) or (module, None)
        if isinstance(made, ast.Call) and (found := find(module, _text(made.func))):
            return _fields(*found)[node.attr].default
    return ast.unparse(node).replace("'", '"') if node else ""


def _arguments(module: str, node: ast.FunctionDef) -> dict[str, Field]:
    """By name, with the stars that the signature shows."""
    args = node.args
    plain = [*args.posonlyargs, *args.args]
    defaults = [None] * (len(plain) - len(args.defaults)) + [*args.defaults, *args.kw_defaults]
    found = {}
    for arg, default in zip([*plain, *args.kwonlyargs], defaults, strict=True):
        if arg.arg not in ("self", "cls"):
            found[arg.arg] = Field(_text(arg.annotation), _default(module, default))
    for stars, rest in (("*", args.vararg), ("**", args.kwarg)):
        if rest:
            found[stars + rest.arg] = Field(_text(rest.annotation))
    return found


def _signature(name: str, node: ast.FunctionDef, arguments: dict[str, Field]) -> str:
    parts = []
    for key, each in arguments.items():
        if node.args.kwonlyargs and key == node.args.kwonlyargs[0].arg:
            parts.append("*")
        parts.append(f"{key}: {each.type}" + (f" = {each.default}" if each.default else ""))
    result = "" if node.name == "__init__" else f" -> {_text(node.returns)}"
    if len(line := f"{name}({', '.join(parts)}){result}") <= WIDTH:
        return line
    return f"{name}(\n" + "".join(f"    {part},\n" for part in parts) + f"){result}"


def _fields(module: str, node: ast.AST) -> dict[str, Field]:
    """Those of a class, and of the bases that have no entry of their own."""
    if not isinstance(node, ast.ClassDef | ast.Call):
        return {}
    is_optional = any(ast.unparse(keyword) == "total=False" for keyword in node.keywords)
    if isinstance(node, ast.Call):  # TypedDict("Name", {...})
        keys = node.args[1]
        assert isinstance(keys, ast.Dict)
        pairs = zip(keys.keys, keys.values, strict=True)
        return {_text(key): Field(_text(value), "", is_optional) for key, value in pairs}
    found = {}
    for base in map(_text, node.bases):
        if not _is_public(base) and (inherited := find(module, base)):
            found |= _fields(*inherited)
    for item in node.body:
        if isinstance(item, ast.AnnAssign) and not (name := _text(item.target)).startswith("_"):
            found[name] = Field(_text(item.annotation), _default(module, item.value), is_optional)
    return found


def _is_public(name: str) -> bool:
    return any(name in public_names(module) for module in MODULES)


def _is_dict(module: str, node: ast.AST) -> bool:
    bases = [*map(_text, node.bases)] if isinstance(node, ast.ClassDef) else []
    inherited = filter(None, (find(module, base) for base in bases))
    is_made = isinstance(node, ast.Call) and _text(node.func) == "TypedDict"
    return is_made or "TypedDict" in bases or any(_is_dict(*base) for base in inherited)


def parsed(docstring: str) -> tuple[str, dict[str, dict[str, str]]]:
    """The prose, and each section's entries. That of Returns has the name ""."""
    prose, *rest = re.split(rf"(?m)^({'|'.join(SECTIONS)}):\n", docstring)
    sections = {}
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        items = [f":{body}"] if title == "Returns" else re.split(r"\n(?= {4}\S)", body)
        pairs = (item.split(":", 1) for item in items)
        sections[title] = {name.strip(): " ".join(text.split()) for name, text in pairs}
    return prose.strip(), sections


def entries(name: str, module: str, node: ast.AST) -> Iterator[Entry]:
    """That of a definition, and then those of its methods."""
    assert isinstance(node, Definition), f"{name} is neither a function nor a class"
    prose, sections = parsed(ast.get_docstring(node) or "")
    if isinstance(node, ast.FunctionDef):
        arguments, result = _arguments(module, node), _text(node.returns)
        if any(_text(each).endswith("property") for each in node.decorator_list):
            yield Entry(name, prose, sections, f"{node.name}: {result}")
        else:
            signature = _signature(node.name, node, arguments)
            yield Entry(name, prose, sections, signature, arguments, has_result=result != "None")
        return
    methods = {item.name: item for item in node.body if isinstance(item, ast.FunctionDef)}
    init = methods.get("__init__")
    arguments = _arguments(module, init) if init else {}
    yield Entry(
        name,
        prose,
        sections,
        _signature(node.name, init, arguments) if init else "",
        arguments,
        _fields(module, node),
        is_dict=_is_dict(module, node),
        bases=tuple(filter(_is_public, map(_text, node.bases))),
    )
    for key, method in methods.items():
        if key == "__call__" or not key.startswith("_"):
            yield from entries(f"{name}.{key}", module, method)


def entries_of(module: str) -> Iterator[Entry]:
    for name in public_names(module):
        found = find(module, name)
        assert found, f"{module}.{name} is not defined"
        yield from entries(f"{module}.{name}", *found)


def _table(heads: list[str], rows: list[list[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)


def _attributes(entry: Entry) -> str:
    rows = []
    for name, text in entry.sections["Attributes"].items():
        each = entry.attributes[name]
        kind = each.type + (f" = {each.default}" if each.default else "")
        rows.append(
            [f"`{name}`" + (" (optional)" if each.is_optional_key else ""), f"`{kind}`", text]
        )
    return _table(["Key" if entry.is_dict else "Attribute", "Type", "Meaning"], rows)


def _blocks(entry: Entry, module: str) -> Iterator[str]:
    is_member = "." in entry.name.removeprefix(f"{module}.")
    yield f"{'####' if is_member else '###'} `{entry.name}`"
    if entry.signature:
        yield f"```pyi\n{entry.signature}\n```"
    yield entry.prose
    for base in entry.bases:
        yield f"It has all that `{base}` has, and also:"
    if arguments := entry.sections.get("Args"):
        yield _table(["Argument", "Meaning"], [[f"`{k}`", text] for k, text in arguments.items()])
    if "Attributes" in entry.sections:
        yield _attributes(entry)
    if "Returns" in entry.sections:
        yield f"**Returns:** {entry.sections['Returns']['']}"
    if errors := entry.sections.get("Raises"):
        yield "**Raises:**"
        yield "\n".join(f"- `{name}`: {text}" for name, text in errors.items())


def page() -> str:
    links = (f"- [`{module}`](#{module.replace('.', '')})" for module in MODULES)
    blocks = [INTRODUCTION.strip(), "\n".join(links)]
    for module in MODULES:
        # A package's docstring goes on to map its files, which is not for users.
        about = (ast.get_docstring(tree_of(module)) or "").split("\n\n")
        blocks += [f"## `{module}`", *(about if module.endswith(".results") else about[:1])]
        blocks += [block for entry in entries_of(module) for block in _blocks(entry, module)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
