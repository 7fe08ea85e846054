import os
import shutil
from pathlib import Path
from random import Random

import pytest
from harness import LEXICAL, SPELLING, applied, random_sentences, rule_lists
from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom.compiler import incremental
from tagloom.compiler.folder import provenance
from tagloom.compiler.fst import cascade
from tagloom.compiler.incremental import read_source
from tagloom.compiler.reference import transformations
from tagloom.runtime import cache, modelfile
from tagloom.runtime.model import Model

LEXICON = "x A 2 B 1\nxs C 1\né B 1\nn't A 1 C 1\n"
RULES = [f'A -> B IF (-1 "<w{n}>") (1 <suffix:s{n}>) ;' for n in range(12)]


def folder(place, rules, budget=300):
    place.mkdir(exist_ok=True)
    (place / "lexicon.tsv").write_text(LEXICON, "utf-8")
    (place / "tagger.toml").write_text(f'rules = ["r.rules"]\nbudget = {budget}\n')
    (place / "r.rules").write_text(rules if isinstance(rules, str) else "\n".join(rules), "utf-8")
    return place


def bytes_of(built):
    return modelfile.encode(built.model.manifest, built.model.arrays)


@pytest.fixture
def compiled_rules(monkeypatch, tmp_path):
    """The lines of the transformations that have gone through the compiler."""
    monkeypatch.setenv("TAGLOOM_CACHE", str(tmp_path / "cache"))
    lines, usual = [], cascade.rule_transducer
    monkeypatch.setattr(
        cascade, "rule_transducer", lambda r, *a: lines.append(r.location.line) or usual(r, *a)
    )
    return lines


def test_nothing_is_compiled_twice_though_rules_move(tmp_path, compiled_rules, monkeypatch):
    first = incremental.compiled(folder(tmp_path / "a", RULES))
    assert len(first.stages) > 3
    compiled_rules.clear()
    monkeypatch.delattr(incremental, "read_counts")
    again = incremental.compiled(folder(tmp_path / "b", ["# moved", *RULES]))
    assert compiled_rules == []
    assert again.model.manifest["stages"][0]["rules"][0] == ["r.rules", 2]


def test_models_with_one_lexicon_share_the_work_and_compile_to_the_same(tmp_path, monkeypatch):
    monkeypatch.setenv("TAGLOOM_CACHE", "")
    plain, hmm, other, rare = (folder(tmp_path / name, RULES[:1]) for name in "abcd")
    (hmm / "tagger.toml").write_text('chooser = "hmm"\n')
    (hmm / "trigrams.tsv").write_text("<s> <s> A 2\n<s> A B 2\nA B </s> 2\n")
    (other / "lexicon.tsv").write_text(LEXICON + "y B 3\n", "utf-8")
    (rare / "tagger.toml").write_text("[guesser]\nrare = 1\n")
    shared = {}
    for place, lexicons in (plain, 1), (hmm, 1), (other, 2), (rare, 3), (plain, 3):
        together = incremental.compiled(place, shared=shared)
        assert bytes_of(together) == bytes_of(incremental.compiled(place))
        assert len(shared) == lexicons


def test_an_edit_with_a_new_word_test_compiles_its_own_stage_alone(tmp_path, compiled_rules):
    before = incremental.compiled(folder(tmp_path / "m", RULES))
    (touched,) = (s for s in before.stages if 6 in [rule.location.line for rule in s.rules])
    compiled_rules.clear()
    edited = [*RULES[:5], 'A -> C IF (0 "<new>"i) (0 <contains:->) ;', *RULES[6:]]
    incremental.compiled(folder(tmp_path / "m", edited), tight=False)
    assert 6 in compiled_rules
    assert set(compiled_rules) <= {rule.location.line for rule in touched.rules}


@settings(max_examples=40)
@given(rule_lists(SPELLING + LEXICAL), rule_lists(SPELLING + LEXICAL, 2), st.integers())
def test_the_cache_changes_no_result(tmp_path_factory, text, added, seed):
    place, random = tmp_path_factory.mktemp("m"), Random(seed)
    lines = text.split("\n")
    incremental.compiled(folder(place, lines, 2000))
    lines[random.randrange(len(lines))] = added
    folder(place, lines, 2000)

    source, sentences = read_source(place), random_sentences(random)
    expected = [
        transformations.apply(source.rules, [w for w, _ in s], [t for _, t in s], source.allowed)
        for s in sentences
    ]
    assert applied(incremental.compiled(place, tight=False).model, sentences) == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TAGLOOM_CACHE", "")
        afresh = bytes_of(incremental.compiled(place))
    assert bytes_of(incremental.compiled(place)) == afresh


def test_cached_constraints_follow_a_new_word_test_and_a_changed_template(tmp_path):
    grammar = 'TEMPLATE T = (-1 "<{}>") ;\nREMOVE A IF (T:T) ;\n'
    for word, more in ("xs", ""), ("xs", 'C -> A IF (0 "<é>"i) ;'), ("é", ""):
        tagger = tagloom.load(folder(tmp_path, grammar.format(word) + more))
        tags = [tagger.tag([before, "x"])[1][1] for before in ("xs", "é")]
        assert tags == (["B", "A"] if word == "xs" else ["A", "B"])


def test_a_changed_lexicon_or_setting_is_noticed(tmp_path):
    assert tagloom.load(folder(tmp_path, "")).tag(["x"]) == [("x", "A")]
    (tmp_path / "lexicon.tsv").write_text(LEXICON.replace("A 2 B 1", "A 1 B 2"), "utf-8")
    assert tagloom.load(tmp_path).tag(["x"]) == [("x", "B")]
    (tmp_path / "tagger.toml").write_text('[guesser]\nmethod = "brill"\n')
    assert tagloom.load(tmp_path).tag(["y"]) == [("y", "NN")]


@pytest.mark.parametrize("harm", [lambda piece: piece.write_bytes(b"\x89TLM"), Path.unlink])
def test_a_damaged_cache_is_only_slower(tmp_path, compiled_rules, harm):
    before = bytes_of(incremental.compiled(folder(tmp_path / "m", RULES)))
    for piece in sorted((tmp_path / "cache").iterdir())[::2]:
        harm(piece)
    assert bytes_of(incremental.compiled(tmp_path / "m")) == before


def test_a_cache_that_cannot_be_made_is_done_without(tmp_path, monkeypatch, write):
    monkeypatch.setenv("TAGLOOM_CACHE", str(write("file", "") / "cache"))
    assert tagloom.load(folder(tmp_path / "m", "A -> C ;")).tag(["x"]) == [("x", "C")]


def test_the_cache_drops_its_oldest_pieces_and_nothing_else(tmp_path, monkeypatch, write):
    monkeypatch.setenv("TAGLOOM_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MAX_BYTES", 10_000)
    other = write("notes", "x" * 20_000)
    for number, name in enumerate("abcd"):
        cache.Cache().put(name, {}, {})
        os.utime(next(tmp_path.glob(f"{name}.*")), (number, number))
    assert (sorted(cache.Cache().names()), other.exists()) == (["b", "c", "d"], True)


def test_a_compiled_file_gives_its_rules_back(tmp_path, write):
    write("m/sets/s.rules", "LIST Both = A B ;\nC -> A IF (0 <can:C>) ;")
    place = folder(tmp_path / "m", "INCLUDE sets/s.rules ;\nREMOVE C IF (1 Both) ;\nA -> B ;")
    source = read_source(place)
    tagloom.compile(place, tmp_path / "m.tlm")
    shutil.rmtree(place)
    back = provenance.source_of(Model.open(tmp_path / "m.tlm"))
    assert (back.rules, back.grammar) == (source.rules, source.grammar)
    assert [str(rule.location) for rule in back.rules] == ["sets/s.rules:2:1", "r.rules:3:1"]
    assert {word: list(tags) for word, tags in back.allowed.items()} == {
        word: list(tags) for word, tags in source.allowed.items()
    }
    assert str(tmp_path).encode() not in (tmp_path / "m.tlm").read_bytes()
