import io
import json
from pathlib import Path
from random import Random

import pytest
from harness import LEXICAL, SPELLING, TAGS, WORDS, random_sentences, rule_lists, tagged
from hypothesis import given, settings
from hypothesis import strategies as st
from random_actions import ActionMaker
from random_grammars import Maker

import tagloom
from tagloom import TagloomError, workbench
from tagloom.compiler.reference import transformations
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.compiler.syntax.parser import parse
from tagloom.runtime.files import compression
from tagloom.workbench.commands import trace as tracing
from tagloom.workbench.inputs import Stream
from tagloom.workbench.runs import engine_trace, reference_trace, stream_history

FIXTURES = Path(__file__).parents[2] / "fixtures/format1"
STREAM = '"<the>"\n\t"the" det\n"<old>"\n\t"old" adj\n"<can>"\n\t"can" n\n\t"can" v\n'
SETS = st.sampled_from([*TAGS, "A OR B", '"<x>"i', "<can:B>", ">>>", "<<<", "<unknown>"])
PLACES = st.sampled_from(["-1", "1C", "NOT 1", "NOT -1C", "1*", "-2..-1"])
KINDS = st.sampled_from(["SELECT", "REMOVE", "IFF", "SECTION REMOVE"])
CONSTRAINTS = st.lists(st.builds("{} {} ({} {}) ;".format, KINDS, SETS, PLACES, SETS), max_size=4)


def trace(text, **options):
    return workbench.trace(io.BytesIO(text.encode()), **options)["sentences"]


def cohorts_of(text):
    return engine_trace.cohorts_of(Stream("<output>", text))


def matched(step):
    return [(context_view["offset"], context_view["word"]) for context_view in step["context"]]


def test_each_step_of_a_token_in_a_model(model):
    folder = model(
        "REMOVE:r MD IF (-1 DT) ;\nNN -> VB IF (-2..-1 TO) (NOT 1 DT) ;\nVB -> MD IF (-1 DT) ;"
    )
    ((_, _, can, unknown),) = trace("to the can zzz", model=folder)
    assert (can["origin"], can["readings"][0], unknown["origin"]) == ("lexicon", "MD", "guesser")
    removal, choice, first, second, back = can["steps"]
    assert removal["rule"] == {
        "file": str(folder / "r.rules"),
        "line": 1,
        "name": "r",
        "text": "REMOVE:r MD IF (-1 DT) ;",
    }
    assert (removal["removed"], matched(removal), choice["tag"]) == (["MD"], [(-1, "the")], "NN")
    assert (first["from"], first["tag"], matched(first)) == ("NN", "VB", [(-2, "to")])
    assert (second["tag"], back, can["tag"]) == ("MD", {"kind": "restored", "tag": "NN"}, "NN")


def test_the_text_of_a_trace(cli, model, write):
    model("NN -> VB IF\n  (-1 TO) # why\n  (NOT 1 DT) ;")
    write("in", "to race the race")
    code, output = cli("trace", "-m", "m", "in", "--word", "RACE", "--why-not", "r.rules:2")
    assert (code, output.split("\n")) == (
        0,
        [
            "why not m/r.rules:1  NN -> VB IF (-1 TO) (NOT 1 DT) ;",
            "",
            "to/TO race/NN the/DT race/NN",
            "  2 race/NN",
            "      lexicon: NN 75%, VB 25%",
            "      the likeliest is NN",
            "      why not: (NOT 1 DT) failed on +1 the/DT",
            "  4 race/NN",
            "      lexicon: NN 75%, VB 25%",
            "      the likeliest is NN",
            "      why not: (-1 TO) failed on -1 the/DT",
            "",
        ],
    )


@pytest.mark.parametrize(
    ("rule", "reason", "test", "seen"),
    [
        (
            "REMOVE (v) (-1 (adj)) (-1* (x) BARRIER (det)) ;",
            "test",
            "(-1* (x) BARRIER (det))",
            [-2, -1],
        ),
        ("REMOVE (v) (1 (x)) ;", "test", "(1 (x))", []),
        ("REMOVE (x) ;", "target", None, []),
        ('REMOVE ("can") ;', "nothing to do", None, []),
        ("SELECT (n) ; REMOVE (n) ;", "one reading", None, []),
    ],
)
def test_why_a_constraint_did_not_act(write, rule, reason, test, seen):
    rules = write("g.cg3", rule.replace("REMOVE", "REMOVE:it"))
    miss = trace(STREAM, rules=rules, why_not="it")[0][2]["why_not"]
    offsets = [context_view["offset"] for context_view in miss["context"]]
    assert (miss["reason"], miss.get("test"), offsets) == (reason, test, seen)


def test_a_scan_shows_the_cohort_that_it_found_in_either_format(write):
    rules = write("g.cg3", "SELECT (n) IF (-1* (det) LINK 1 (adj)) (NOT 1 (x)) ;\nadj -> a ;")
    for stream in STREAM, "^the/the<det>$ ^old/old<adj>$ ^can/can<n>/can<v>$":
        ((_, old, can),) = trace(stream, rules=rules)
        assert matched(can["steps"][0]) == [(-2, "the"), (-1, "old")]
        assert (can["left"], old["left"]) == (['"can" n'], ['"old" a'])


def test_a_rule_that_is_not_there_or_not_unique_is_an_error(model):
    folder = model("NN ->:verb VB ;\nVB ->:twice NN ;\nVB ->:twice MD ;")
    with pytest.raises(TagloomError, match="there is no rule vreb; did you mean verb"):
        trace("to", model=folder, why_not="vreb")
    with pytest.raises(TagloomError, match=r"twice could be .*:2 or .*:3"):
        trace("to", model=folder, why_not="twice")


@given(rule_lists(most=6), st.integers())
def test_the_steps_of_transformations_are_the_interpreters(tmp_path_factory, text, seed):
    path = tmp_path_factory.getbasetemp() / "steps.rules"
    path.write_text(text, "utf-8")
    sentences, rules = (
        [*filter(None, random_sentences(Random(seed), 12))],
        parse(text, "").transformations,
    )
    lines = "".join(" ".join(map("/".join, sentence)) + "\n" for sentence in sentences)
    traced = trace(lines, rules=path, input_format="slash", why_not="1")
    for sentence, tokens in zip(sentences, traced, strict=True):
        (words, tags), steps = zip(*sentence, strict=True), [[] for _ in sentence]
        for line, rule in enumerate(rules, 1):
            before, tags = tags, transformations.apply([rule], words, tags)
            for at in (at for at, tag in enumerate(tags) if tag != before[at]):
                steps[at].append((line, before[at], tags[at]))
        assert [
            [(s["rule"]["line"], s["from"], s["tag"]) for s in t["steps"]] for t in tokens
        ] == steps
        assert [token["tag"] for token in tokens] == tags
        assert all(
            ("why_not" in t) != any(s[0] == 1 for s in own)
            for t, own in zip(tokens, steps, strict=True)
        )


@settings(max_examples=60)
@given(CONSTRAINTS, rule_lists(SPELLING + LEXICAL, 3), st.integers())
def test_a_trace_ends_on_the_readings_and_tags_that_tag_gives(
    tmp_path_factory, hand, learned, seed
):
    folder, random = tmp_path_factory.mktemp("m"), Random(seed)
    (folder / "lexicon.tsv").write_text("x A 2 B 1 C 1\nxs C 1 A 1\né B 1\nn't A 1 C 1\n", "utf-8")
    (folder / "tagger.toml").write_text('rules = ["hand", "learned"]')
    (folder / "hand").write_text("\n".join(hand), "utf-8")
    (folder / "learned").write_text(learned, "utf-8")
    text = "".join(
        " ".join(random.choices(WORDS, k=random.randint(1, 7))) + "\n" for _ in range(15)
    )
    cohorts = cohorts_of(tagged(tagloom.load(folder), text, "tokens", "cg"))
    tokens = [token for s in trace(text, model=folder, input_format="tokens") for token in s]
    for token, cohort in zip(tokens, cohorts, strict=True):
        tags = [reading.tags[-1] for reading in cohort.readings]
        removed = {tag for step in token["steps"] for tag in step.get("removed", ())}
        assert token["tag"] == tags[0]
        assert {token["tag"], *token["readings"]} - removed == set(tags)


@pytest.mark.parametrize(
    "features",
    [
        "scans links negate iff sections edges static",
        "edits substitute append mappings unification patterns options sections",
        "cohorts delimit spans scans templates levels",
    ],
)
def test_a_trace_of_a_stream_ends_on_what_apply_gives(features, write):
    compared = []

    @settings(max_examples=40)
    @given(st.integers())
    def holds(seed):
        maker, output = Maker(Random(seed), features), io.BytesIO()
        rules, text = write("g.cg3", maker.grammar()), maker.stream()
        try:
            tagloom.apply(rules, io.BytesIO(text.encode()), output, split_mappings=True)
        except TagloomError as error:
            if "changing a window" not in error.cause:
                raise
            return
        compared.append(seed)
        tokens = [t for s in trace(text, rules=rules) for t in s if t["left"] is not None]
        cohorts = cohorts_of(output.getvalue().decode())
        assert [(t["word"], sorted(t["left"])) for t in tokens] == [
            (cohort.form, sorted(map(engine_trace.text_of, cohort.readings))) for cohort in cohorts
        ]

    holds()
    assert len(compared) >= 20


@pytest.mark.parametrize("name", ["en", "en-fast", "en-accurate", "en-upos"])
def test_a_built_in_model_traces_to_its_own_tags(name):
    text = (Path(__file__).parents[3] / "docs/rules.md").read_text("utf-8")
    expected = [[(t.text, t.tag) for t in s] for s in tagloom.load(name).tag_text(text)]
    assert [[(t["word"], t["tag"]) for t in s] for s in trace(text, model=name)] == expected


@pytest.mark.parametrize(
    "features", ["sections scans edges patterns", "delimit mappings", "spans scans", "cohorts"]
)
def test_a_word_on_a_stream_has_the_windows_that_it_has_in_the_whole_trace(write, features):
    for seed in range(12):
        maker = Maker(Random(seed), features)
        rules, text = write("g.cg3", maker.grammar(3)), maker.stream(60).replace("<v>", "<V>", 3)
        text = text.replace("<v>", "<w>")
        whole = trace(text, rules=rules)
        for word in {"v", "n"} & {token["word"].lower() for window in whole for token in window}:
            expected = [w for w in whole if word in (token["word"].lower() for token in w)]
            assert trace(text, rules=rules, word=word) == expected, seed


def test_a_compiled_file_traces_without_its_source(model, tmp_path):
    tagloom.compile(model("NN -> VB IF (-1 TO) ;"), tmp_path / "m.tlm")
    (tmp_path / "m/r.rules").unlink()
    assert trace("to race", model=tmp_path / "m.tlm")[0][1]["steps"][1]["rule"]["file"] == "r.rules"
    with pytest.raises(TagloomError, match="does not hold the text of its rules; compile it again"):
        trace("to race", model=FIXTURES / "model.tlm")


def test_rules_of_ones_own_run_after_those_of_a_model(write, model):
    mine = write("mine.rules", "REMOVE NN IF (-1 MD) ;\nVB -> TO IF (1 .) ;")
    ((_, can, race, _),) = trace("to can race .", model=model("REMOVE NN (-1 TO) ;"), rules=mine)
    assert [[s["rule"]["line"] for s in t["steps"] if "rule" in s] for t in (can, race)] == [
        [1],
        [1, 2],
    ]


def test_patterns_and_a_given_column(write):
    rules = write("np.rules", "NP = DT? NN+ ;\nO -> B-VP IF (0 <given:VB>) ;")
    ((the, can, run),) = trace("the\tDT\ncan\tNN\nrun\tVB\n", rules=rules, why_not="NP")
    assert [(t["given"], t["tag"]) for t in (the, can, run)] == [
        ("DT", "B-NP"),
        ("NN", "I-NP"),
        ("VB", "B-VP"),
    ]
    assert (can["steps"][1]["kind"], matched(can["steps"][1])) == (
        "pattern",
        [(-1, "the"), (0, "can")],
    )
    assert ("why_not" in can, run["why_not"]["reason"]) == (False, "no match")


def test_votes_and_added_tags(model, write, cli):
    model("NN -> VB ;", "a"), model("", "b"), model("NN +> VB IF (-1 TO) ;", "c")
    folder = write(
        "v/tagger.toml", 'chooser = "vote"\n[vote]\nmodels = ["../a", "../b", "../c"]\nweights = ""'
    )
    (step,) = trace("race", model=folder.parent)[0][0]["steps"]
    assert (step["tag"], step["votes"]) == ("NN", [("a", "VB"), ("b", "NN"), ("c", "NN")])
    write("in", "to race")
    assert "adds VB; matched -1 to/TO" in cli("trace", "-m", "c", "in")[1]
    assert json.loads(cli("trace", "-m", "c", "in", "--json")[1])["sentences"][0][1]["tag"] == "NN"


class Unguided(reference_trace.Historian):
    """Tries every rule on every cohort, and every member of a list."""

    rules_to_run, is_idle, shortlist = Observer.rules_to_run, Observer.is_idle, Observer.shortlist

    def __init__(self, grammar, flow, in_question, removers):
        super().__init__(grammar, flow, in_question, set())

    def _matching_rules(self, cohort):
        return range(len(self._rules))


@pytest.mark.parametrize(
    ("kind", "features", "is_replayed"),
    [
        (Maker, "links negate sections edges static levels mappings unification", True),
        (Maker, "scans links alternatives iff patterns options edits sections", True),
        (Maker, "spans scans cohorts delimit sections", False),
        (ActionMaker, "attach hidden blocks protect move sections", False),
    ],
)
def test_no_shortcut_changes_a_trace(write, monkeypatch, kind, features, is_replayed):
    replayed, replay = [], stream_history._Replay.windows
    monkeypatch.setattr(
        stream_history._Replay,
        "windows",
        lambda self, part: replayed.extend(part.firings) or replay(self, part),
    )
    for seed in range(8 * settings().max_examples // 50):
        maker = kind(Random(seed), features)
        rules, text = write("g.cg3", maker.grammar(4)), maker.stream(40)
        options = {"rules": rules, "cg3_version": ("1.3.9", "1.6")[seed % 2]}
        with monkeypatch.context() as patch:
            patch.setattr(stream_history, "Historian", Unguided)
            patch.setattr(stream_history.Constrainer, "cutter", NO_CUTTER, raising=False)
            try:
                expected = trace(text, **options)
            except TagloomError as error:
                if "changing a window" not in error.cause:
                    raise
                continue
        with monkeypatch.context() as patch:
            patch.setattr(compression, "PIECE", 50)
            assert trace(text, input_format="cg", **options) == expected, seed
    assert any(firing.changes for firing in replayed) or not is_replayed


NO_CUTTER = property(lambda self: None, lambda self, cutter: None)


def test_a_stream_in_apertiums_format_may_arrive_in_any_pieces(write, monkeypatch):
    rules = write("g.cg3", 'DELIMITERS = "<.>" ; REMOVE (v) (-1 (det)) ;')
    text = "[^x$ \\] ]^the/the<det>$ \\^ ^c\\$n/can<n>/can<v>$^./.<sent>$\r\n" * 3
    expected = trace(text, rules=rules)
    assert [[len(token["steps"]) for token in window] for window in expected] == [[0, 1, 0]] * 3
    for size in 1, 7:
        monkeypatch.setattr(compression, "PIECE", size)
        assert trace(text, rules=rules, input_format="apertium") == expected
        with pytest.raises(TagloomError, match=r":4: this \^ is not closed"):
            trace(text + "^a/a<n>\n", rules=rules, input_format="apertium")


def test_a_long_text_is_traced_in_parts_and_written_as_one(model, cli, write, monkeypatch):
    folder = model("REMOVE:r MD IF (-1 DT) ;\nNN -> VB IF (-1 TO) ;")
    path = write("in", 'To race the can.\n\nThe "é" can race.\n\n' * 3)
    expected = workbench.trace(path, model=folder, why_not="r")
    monkeypatch.setattr(tracing, "_TOKENS_AT_ONCE", 6)
    output = cli("trace", "-m", folder, "in", "--why-not", "r", "--json")[1]
    assert output == json.dumps(expected, indent=2) + "\n"
    write("in", "")
    assert cli("trace", "-m", folder, "in", "--json")[1] == '{\n  "sentences": []\n}\n'


def test_a_fault_late_in_a_stream_leaves_no_output(cli, write, tmp_path):
    write("g.cg3", 'DELIMITERS = "<can>" ; REMOVE (v) ;')
    (tmp_path / "in").write_bytes(STREAM.replace("\n", "\r\n").encode() * 1500 + b'"<\xc3\xa9\xff')
    code, output = cli("trace", "-g", "g.cg3", "in")
    assert (code, output.startswith("in:10501:4: "), "input:" in output) == (1, True, False)
