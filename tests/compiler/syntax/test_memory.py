"""A reading with the memo, and with the memory of other readings, is like one without either."""

import pickle
from random import Random

import pytest

from tagloom.compiler.rules import Constraint
from tagloom.compiler.syntax import lalr, memo, memory, trees
from tagloom.compiler.syntax.contexts import Contexts
from tagloom.compiler.syntax.parser import outline
from tagloom.runtime.cache import Cache

HEAD = f"# {'The longest line, by which the file is known. ' * 3}\n"
NAMES = ["A", "B", "C", "D", '"q"']
TAGS = ["a", "b", '"q"', '"x"i', '"X"i', '".*"r', '".*"', '"<.*>"ri', "(a b)", "^b", "SET:B"]
TAGS += ["VAR:v", "<{C}>v", "/a/l", "“a”", "*", '"("r']


def statement(random):
    pick = random.choice

    def operand():
        return pick([*NAMES, *NAMES, "$$A", "&&C", "_TARGET_", f"({pick(TAGS).strip('()')})"])

    def members():
        return pick([operand(), operand(), f"{operand()} {pick(['OR', '+', '-'])} {operand()}"])

    def test():
        position = pick(["1", "1", "1", "-1*", "0S", "?", "NOT 1", "1*2"])
        more = pick(["", "", "", f" BARRIER {members()}", f" LINK 1 {members()}"])
        return pick([f"({position} {members()}{more})"] * 9 + ["(T:t)"])

    rule = pick(["SELECT", "REMOVE LOOKDELETED", '"<w>" REMOVE', f"ADD {operand()}"])
    others = ["SECTION", "SECTION : UNSAFE ;", "OPTIONS += self-no-barrier ;", "UNDEF-SETS = A ;"]
    others += [
        "LIST-TAGS += a D ;",
        "STRICT-TAGS += a b ;",
        "LIST TARGETA = a ;",
        "SELECT TARGETA ;",
        "SELECT A (1 B",
    ]
    return pick(
        [f"{rule} {members()} {test()}{pick(['', ' ', chr(10)])}{test()} ;"] * 8
        + [f"LIST {pick(NAMES)} {pick(['=', '+='])} {pick(TAGS)} {pick(TAGS)} ;"]
        + [f"SET {pick(NAMES)} = {members()} ;", f"TEMPLATE t = {test()} ;", pick(others)]
    )


def read(text):
    found = outline(text, "g.cg3")
    rules = found.rules.grammar.constraints if found.rules.grammar else ()
    return (
        found.rules,
        [(rule.location, rule.order, rule.name) for rule in rules],
        [*map(str, found.findings.errors.values())],
        [*found.findings.warnings],
        found.scope.used,
        found.scope.strangers,
    )


@pytest.fixture(autouse=True)
def remembers_small_files(monkeypatch, tmp_path):
    monkeypatch.setenv("TAGLOOM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(memory, "LARGE", 0)
    monkeypatch.setattr(memory, "_recent", {})
    monkeypatch.setattr(memory, "WORTH_SAVING", 0)


def afresh(text):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(memory, "LARGE", 1 << 30)
        patch.setattr(memo.Memo, "meaning", lambda _, tree, read, variant=0: read(tree))
        patch.setattr(trees, "_learned", lambda *_: None)
        return read(text)


@pytest.mark.parametrize("seed", range(6))
def test_after_any_edit_a_file_reads_as_it_does_afresh(seed):
    random = Random(seed)
    lines = ["LIST A = a b ;", 'LIST B = "x"i ;', "SET C = A OR B ;", "SET D = C - B ;"]
    lines += [statement(random) for _ in range(12)]
    for _ in range(20):
        at = random.randrange(len(lines))
        new = random.choice([[], [statement(random)], [random.choice(lines)]])
        lines[at : at + (random.randrange(2) if new else 1)] = new
        if random.randrange(2):
            memory._recent.clear()
        text = HEAD + "\n".join(lines)
        assert read(text) == afresh(text), text


GRAMMAR = f"{HEAD}LIST A = a ;\nLIST B = b ;\nSELECT A (1 B) ;\nREMOVE A (1 B) (-1 A) ;\n"


def test_another_process_parses_only_what_is_new(monkeypatch):
    read(GRAMMAR)
    memory._recent.clear()
    parsed, parse = [], lalr.Parser.parse
    monkeypatch.setattr(lalr.Parser, "parse", lambda *both: parsed.append(both[1]) or parse(*both))
    first, second = read("\n" + GRAMMAR.replace("= b", "= c"))[0].grammar.constraints
    assert parsed == ["LIST B = c ;"]
    assert first.tests[0] is second.tests[0]
    assert (first.tests[0].set.name, first.location.line) == ("c", 5)


def test_a_set_that_is_read_each_time_does_not_make_its_rules_be(monkeypatch):
    text = f'{HEAD}LIST-TAGS += a ;\nLIST W = ".*" ;\nSELECT a (1 W) (2 _TARGET_) ;'
    wanted = read(text)
    memory._recent.clear()
    monkeypatch.delattr(Contexts, "test")
    assert read(text) == wanted


def test_what_a_file_no_longer_has_is_forgotten():
    for number in range(30):
        read(f"{GRAMMAR}SELECT A (1 (a{number}) LINK {number} (b{number})) ;")
    kept = [*memory._recent.values()][-1]
    assert len(kept.statements[1]) < 8
    assert len(kept.parser.shapes) < 80


class Loud:
    def __reduce__(self):
        return print, ("ran",)


@pytest.mark.parametrize("content", [Loud(), Constraint, (1, 2, 3, 4, 5), None])
def test_a_damaged_memory_is_done_without(content, capsys):
    wanted = read(GRAMMAR)
    (name,) = [name for name in Cache().names() if name.startswith("statements")]
    Cache().put(name, {}, {"pickle": memoryview(pickle.dumps(content)[: None if content else 2])})
    memory._recent.clear()
    assert read(GRAMMAR) == wanted
    assert capsys.readouterr().out == ""
