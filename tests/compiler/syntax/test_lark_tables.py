import pickle

import pytest
from lark import UnexpectedInput

from tagloom.compiler.syntax.lark_tables import grammar
from tagloom.runtime.cache import Cache

RULE = 'NN -> VB IF (-1 TO) (NOT 0 "<do>"i) ;'


@pytest.fixture
def fresh(monkeypatch, tmp_path):
    monkeypatch.setenv("TAGLOOM_CACHE", str(tmp_path))
    return lambda: grammar.__wrapped__("rules.lark")


def test_a_cached_parser_reads_and_fails_as_a_new_one(fresh):
    new, cached = fresh(), fresh()
    assert cached.source_path == "<deserialized>"
    assert cached.parse(RULE) == new.parse(RULE)
    faults = []
    for parser in (new, cached):
        with pytest.raises(UnexpectedInput) as raised:
            parser.parse(RULE.replace("TO)", "TO"))
        faults.append((raised.value.column, raised.value.expected))
    assert faults[0] == faults[1]


def test_a_cached_parser_that_names_code_is_made_again(fresh, capsys):
    class Loud:
        def __reduce__(self):
            return print, ("ran",)

    tree = fresh().parse(RULE)
    (name,) = Cache().names()
    Cache().put(name, {}, {"pickle": memoryview(pickle.dumps(Loud()))})
    assert fresh().parse(RULE) == tree
    assert capsys.readouterr().out == ""
