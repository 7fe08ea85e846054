"""`--fields` in every format, and from Python. The tags are model-labelled."""

import copy
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import conllu
import pytest
from annotated import FOLDER, small_model
from harness import Trickle

import tagloom

TEXT = "we have seen Flies."
ROWS = [
    ("we", "we", "PRON", "PRP", "Case=Nom|Number=Plur"),
    ("have", "have", "AUX", "VBP", "_"),
    ("seen", "see", "VERB", "VBN", "VerbForm=Part"),
    ("Flies", "fly", "NOUN", "NNS", "Number=Plur"),
    (".", ".", "PUNCT", ".", "_"),
]


@pytest.fixture
def tagger(write):
    return tagloom.load(small_model(write))


def run(tagger, text, **options):
    out = io.BytesIO()
    tagger.tag_files(io.BytesIO(text.encode()), out, **options)
    return out.getvalue().decode()


def test_the_default_is_a_table_with_the_fields_in_their_order(tagger, cli, write):
    table = "".join("\t".join(row) + "\n" for row in ROWS) + "\n"
    assert cli("tag", "-m", "small", "--fields", "all", write("in", TEXT)) == (0, table)
    assert run(tagger, "mice", fields="upos,lemma") == "mice\tNOUN\tmouse\n\n"
    assert run(tagger, "mice", fields=["xpos"]) == "mice\tNNS\n\n"


@pytest.mark.parametrize("size", [60, 5000])
def test_the_table_has_room_for_lemmas_far_longer_than_their_words(write, size):
    row = f"we\t{'x' * size}\tPRON\tPRP\t_\n"
    tagger = tagloom.load(small_model(write, analyses=row, weights=""))
    assert run(tagger, "we " * 900, fields="all", input_format="tokens") == row * 900 + "\n"


def test_slash_and_cg(tagger):
    written = run(tagger, "we have mice", fields="lemma,upos", output_format="slash")
    assert written == "we/we/PRON have/have/VERB mice/mouse/NOUN\n"
    assert run(tagger, "we have", fields="all", output_format="cg") == (
        '"<we>"\n\t"we" PRON PRP Case=Nom Number=Plur\n"<have>"\n\t"have" VERB VBP\n\n'
    )
    assert run(tagger, "mice", fields="upos", output_format="cg") == '"<mice>"\n\t"mice" NOUN\n\n'
    written = run(tagger, "a\\", fields="lemma", input_format="tokens", output_format="cg")
    assert written == '"<a\\>"\n\t"a\\\\"\n\n'


@pytest.mark.parametrize("more", [{}, {"probabilities": True, "threshold": 0.5}])
def test_jsonl_adds_the_fields_to_what_it_had(tagger, more):
    options = {"input_format": "tokens", "output_format": "jsonl", **more}
    text = 'we have seen Flies . "\\\x01'
    plain, full = (json.loads(run(tagger, text, **options, fields=f)) for f in (None, "all"))
    rows = [tuple(t.pop(f) for f in ("lemma", "upos", "xpos", "feats")) for t in full["tokens"]]
    assert (full, rows[:5], rows[5][0]) == (plain, [row[1:] for row in ROWS], '"\\\x01')


def test_conllu_from_text_differs_only_in_those_columns(tagger):
    plain, full, some = (
        run(tagger, TEXT, output_format="conllu", fields=f) for f in (None, "all", "lemma")
    )
    assert [tuple(line.split("\t")[1:6]) for line in full.splitlines()[2:-1]] == ROWS
    assert "\tFlies\tfly\t_\t_\t_\t" in some
    ((before,), (after,)) = conllu.parse(plain), conllu.parse(full)
    assert (after.metadata, [t["misc"] for t in after]) == (
        before.metadata,
        [t["misc"] for t in before],
    )


@pytest.mark.parametrize(
    ("fields", "columns"),
    [("all", "mouse\tNOUN\tNNS\tNumber=Plur"), ("feats,lemma", "mouse\tu\t\tNumber=Plur")],
)
def test_conllu_is_copied_but_for_the_fields(tagger, fields, columns):
    form = "# c\r\n1-2\tx" + "\t_" * 8 + "\r\n1\t mice \t{}\t0\tr\t_\tM=1\r\n1.1" + "\t_" * 9
    form += "\r\n\r\n"
    written = run(tagger, form.format("l\x02\tu\t\tf"), input_format="conllu", fields=fields)
    assert written == form.format(columns)


def test_a_column_that_the_model_lacks_is_empty_and_overwrites_nothing(write):
    lacking = tagloom.load(
        small_model(write, analyses="mice\t_\t_\tNNS\tA=b\t1", rewrites="", weights="")
    )
    assert lacking.fields == ("xpos", "feats")
    assert run(lacking, "mice", fields="all") == "mice\t_\t_\tNNS\tA=b\n\n"
    line = "1\tmice\tl\tu\t{}\t_\t_\t_\t_\n\n"
    with pytest.warns(UserWarning, match="this model has no lemma"):
        written = run(lacking, line.format("x\tf"), input_format="conllu", fields="lemma,xpos")
    assert written == line.format("NNS\tf")


def test_markup_stays(tagger):
    written = run(tagger, "<s>\nmice\n</s>\n", input_format="vertical", fields="lemma")
    assert written == "<s>\nmice\tmouse\n</s>\n"


@pytest.mark.parametrize("to", ["slash", "tsv", "conllu", "jsonl", "cg"])
def test_long_words_threads_and_pieces_change_nothing(tagger, to):
    text = f"{TEXT}\n" * 2500 + "X" * 100_000 + "flies\n" + "we have " * 9000
    options = {"input_format": "tokens", "output_format": to, "fields": "all"}
    whole, pieces = run(tagger, text, **options), io.BytesIO()
    tagger.tag_files(Trickle(text.encode(), 9000), pieces, jobs=2, **options)
    assert pieces.getvalue().decode() == whole
    assert whole.count("Case=Nom") == 11_500
    assert "x" * 100_000 + "fly" in whole


def test_lists_and_tokens(tagger):
    words = [row[0] for row in ROWS]
    assert tagger.tag(words, fields="all") == ROWS
    assert tagger.tag_sents([[], ["mice"]], fields=["upos", "lemma"]) == [
        [],
        [("mice", "NOUN", "mouse")],
    ]
    (tokens,) = tagger.tag_text(TEXT, fields="all")
    assert [tokens] == tagger.tag_text(TEXT)
    for token in (
        pickle.loads(pickle.dumps(tokens[3])),
        copy.copy(tokens[3]),
        tokens[3]._replace(),
    ):
        assert tuple(token) == ("Flies", "NNS", 13, 18)
        assert (token.surface, token.lemma, token.upos, token.xpos, token.feats) == ROWS[3]
    ((token,),) = tagger.tag_text("mice", fields="lemma")
    assert (token.lemma, token.upos) == ("mouse", None)
    assert repr(token) == "AnalysedToken(text='mice', tag='NNS', start=0, end=4, lemma='mouse')"


def test_a_pickled_tagger_and_a_vote_have_the_fields(tagger, write, tmp_path):
    tagloom.train([], tmp_path / "vote", vote=[small_model(write)] * 2)
    for other in (pickle.loads(pickle.dumps(tagger)), tagloom.load(tmp_path / "vote")):
        assert other.tag([row[0] for row in ROWS], fields="all") == ROWS


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fields", "lemmas"], "the fields are all, or some of lemma, upos, xpos, feats"),
        (["--fields", ""], "the fields are all"),
        (["--fields", "upos,upos"], "the field upos is asked for twice"),
        (["--fields", "all", "--threshold", "0.1", "--to", "tsv"], "use --to jsonl"),
        (["--fields", "all", "-m", "m"], "m: this model gives only its tags"),
    ],
)
def test_what_cannot_be_written_is_refused(tagger, cli, model, write, tmp_path, flags, message):
    model("")
    code, printed = cli("tag", "-m", "small", *flags, write("in", ""), "-o", "out")
    assert (code != 0, message in printed, (tmp_path / "out").exists()) == (True, True, False)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("analyses", "a\ta\tX\tX\t_\nb b X X _", "analyses.tsv:2:1: a line is WORD LEMMA UPOS"),
        ("analyses", "a\ta\tX\tX\t_\tmany", "analyses.tsv:1:1: a count is a whole number"),
        ("analyses", "a\ta\tX\tX\tA=b C=d", "analyses.tsv:1: a tag cannot hold a blank"),
        ("analyses", ";;; nothing", "there are no words in this table"),
        ("rewrites", "*\t*\t*\ties\ty", r"rewrites.tsv:1: a rewrite is like \*ies \*y"),
        ("rewrites", "*\t*\t*\t*IES\t*y", "sees the word in lower case; write ies"),
        ("weights", "have\tupos=AUX 1", "weights.tsv:1:1: a template must come first"),
        ("weights", "word@0 tagg@1", "weights.tsv:1:8: .* ask for tagg; did you mean tag"),
        ("weights", "suffix2@1", "suffix2 is known only of the word itself"),
        ("weights", "Case@0", "Case at 0 is to be decided"),
        ("weights", "word@13", "an offset is from -12 to 12"),
        ("weights", "word@0\nhave\tupos=AUX", "weights.tsv:2:1: expected a value for each slot"),
        ("weights", "word@0\nhave\tupos=AUX 1.5", "a weight is a whole number"),
        ("tagger", '[columns]\nweights = "weights.tsv"', "tagger.toml:1:2: .* needs a table"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(write, file, text, message):
    with pytest.raises(tagloom.TagloomError, match=message):
        tagloom.load(small_model(write, **{file: text}))


def test_a_weight_for_an_unknown_part_gets_a_warning(write):
    with pytest.warns(UserWarning, match="weights.tsv:2: .* upos=AXU; did you mean upos=AUX"):
        tagloom.load(small_model(write, weights="word@0\nhave\tupos=AXU 1"))


def test_files_may_be_saved_in_any_way(write):
    texts = {n.partition(".")[0]: t.replace("\n", "\r\n") for n, t in FOLDER.items() if "tsv" in n}
    texts["analyses"] += '""""\t"\'\'"\tPUNCT\t.\t_\t1\r\n'
    with pytest.warns(UserWarning, match="quotes"):
        saved = tagloom.load(
            small_model(write, **{n: t.encode("utf-16") for n, t in texts.items()})
        )
    found = saved.tag([*(row[0] for row in ROWS), '"'], fields="all")
    assert found == [*ROWS, ('"', "''", "PUNCT", ".", "_")]


def test_a_line_without_a_count_is_final(write):
    analyses = FOLDER["analyses.tsv"] + "have\thold\tVERB\tVBP\tA=b\n"
    rewrites = FOLDER["rewrites.tsv"] + "*\t*\t*\t*s\t*z\n"
    tagger = tagloom.load(small_model(write, analyses=analyses, rewrites=rewrites))
    assert tagger.tag(["Have", "seen", "flies"], fields="lemma,feats")[::2] == [
        ("Have", "hold", "A=b"),
        ("flies", "fliez", "Number=Plur"),
    ]


def test_trace_gives_the_lines_that_decided(tagger, cli, write):
    code, printed = cli("trace", "-m", "small", "--fields", "all", write("in", TEXT))
    assert code == 0
    for line in (
        "analyses.tsv:3  have",
        "weights.tsv:2  have",
        "rewrites.tsv:1  NOUN",
        "AUX VBP _",
    ):
        assert line in printed


def test_plain_tagging_loads_none_of_it(write, tmp_path):
    tagloom.compile(small_model(write), tmp_path / "m.tlm")
    program = "import sys, tagloom; tagloom.load(sys.argv[1]).tag_text('we'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program, tmp_path / "m.tlm"], text=True)
    assert "tagloom.runtime.pipeline" in loaded
    assert "columns" not in loaded


@pytest.mark.parametrize("name", ["columns", "columns.tlm"])
def test_a_stored_model_keeps_its_fields(name):
    tagger = tagloom.load(Path(__file__).parents[2] / "fixtures/format2" / name)
    assert tagger.tag([row[0] for row in ROWS], fields="all") == ROWS


@pytest.mark.parametrize("name", ["en", "en-fast", "en-accurate", "en-upos"])
def test_each_built_in_model_gives_all_four(name):
    (tokens,) = tagloom.load(name).tag_text("The children were happy", fields="all")
    assert [(t.lemma, t.upos, t.xpos) for t in tokens] == [
        ("the", "DET", "DT"),
        ("child", "NOUN", "NNS"),
        ("be", "AUX", "VBD"),
        ("happy", "ADJ", "JJ"),
    ]
    assert tokens[2].feats == "Mood=Ind|Number=Plur|Person=3|Tense=Past|VerbForm=Fin"


def test_a_long_label_among_short_ones_is_written_whole(tagger):
    long, written = "z" * 15, {}
    text = f"we {long} {'. ' * 40}\n".encode()
    for to in ("slash", "tsv"):
        out = io.BytesIO()
        options = {"input_format": "tokens", "output_format": to, "fields": "xpos,lemma"}
        tagger.tag_files(io.BytesIO(text), out, **options)
        written[to] = out.getvalue().decode()
    assert written["slash"].split() == written["tsv"].replace("\t", "/").split()
