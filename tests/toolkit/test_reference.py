"""docs/api.md, and the docstrings that it is made from."""

import importlib
import inspect
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

make_api = SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "docs" / "make_api.py"))


def test_the_page_is_current():
    assert make_api.PAGE.read_text("utf-8") == make_api.page(), "run `make api`"


@pytest.mark.parametrize("module", make_api.MODULES)
def test_every_public_name_argument_key_and_result_is_documented(module):
    entries = list(make_api.entries_of(module))
    assert entries
    for entry in entries:
        documented = {title: entry.sections.get(title, {}) for title in make_api.SECTIONS}
        assert entry.prose, entry.name
        assert list(documented["Args"]) == list(entry.arguments), entry.name
        assert documented["Attributes"].keys() == entry.attributes.keys(), entry.name
        assert bool(documented["Returns"]) == entry.has_result, entry.name
        assert all(text for section in documented.values() for text in section.values()), entry.name


@pytest.mark.parametrize("module", ["tagloom", "tagloom.workbench"])
def test_the_source_is_read_as_python_reads_it(module):
    """The page is made without importing anything, so the real objects are the check on it."""
    imported = importlib.import_module(module)
    entries = {entry.name: entry for entry in make_api.entries_of(module)}
    assert set(imported.__all__) <= set(dir(imported))
    for name in imported.__all__:
        value = getattr(imported, name)
        members = vars(value).items() if inspect.isclass(value) else ()
        found = {f"{name}.{key}": member for key, member in members if not key.startswith("_")}
        for key, function in {name: value, **found}.items():
            if inspect.isfunction(function):
                arguments = [a.lstrip("*") for a in entries[f"{module}.{key}"].arguments]
                assert arguments == [
                    a for a in inspect.signature(function).parameters if a != "self"
                ]
