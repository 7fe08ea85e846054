"""Corpora and lexicons as people save them. Example tags are model-labelled."""

import csv
import io
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom import workbench
from tagloom.cli import main
from tagloom.compiler.folder.counts import lexicon_text, read_lexicon
from tagloom.training.corpus import read_corpus

CLEAN = "The/DT hen/NN ¶ A/DT cow/NN"
TABS = "The\tDT\nhen\tNN\n\nA\tDT\ncow\tNN\n"
NUMBERED = "1\tThe\tDT\n2\then\tNN\n\n1\tA\tDT\n2\tcow\tNN\n"
CONLLU = "1\t{}\t_\tX\tQ\t_\t_\t_\t_\t_\n"


def noted(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return function(*arguments, **keywords), "\n".join(str(each.message) for each in caught)


def corpus(text, **keywords):
    stream = io.BytesIO(text.encode())
    stream.name = "c"
    return noted(read_corpus, [stream], **keywords)


def read(text, **keywords):
    sentences, notes = corpus(text, **keywords)
    tokens = (map("/".join, zip(s.words, s.tags, strict=True)) for s in sentences)
    return " ¶ ".join(map(" ".join, tokens)), notes


@pytest.mark.parametrize(
    ("text", "keywords", "note"),
    [
        (NUMBERED, {"column": 3}, "c: note: passed over the token numbers"),
        (NUMBERED, {}, "words from column 2 and the tags from column 3"),
        (NUMBERED.replace("\n\n", "\n"), {}, "token numbers"),
        (NUMBERED.replace("\t", " "), {}, "token numbers"),
        ("# id = 1\n1-2\tThehen\t_\n" + NUMBERED, {}, "comments (1)"),
        ("ID\tFORM\tUPOS\n" + NUMBERED, {}, "c:1: note: passed over the header 'ID FORM UPOS'"),
        ("word\ttag\n" + TABS, {}, "c:1: note: passed over the header 'word tag'"),
        ("Wort\tWortart\r" + TABS.replace("\n", "\r"), {}, "header"),
        ("word\ttag\n" + TABS.replace("\n\n", "\n\nword\ttag\n"), {}, "c:5: note: passed over rep"),
        ("Field notes\n" + TABS, {}, "c:1: note: passed over the title 'Field notes'"),
        ("Field notes\t\n\t\n" + TABS, {}, "title"),
        ("Notes\n\n" + TABS, {}, "title"),
        ("Field notes\n" + TABS.replace("\t", " "), {}, "title"),
        ("Notes\nMay 2020\nWord\tPOS\n" + TABS, {}, "c:3: note: passed over the header"),
        ("tag\tword\nDT\tThe\nNN\then\n\nDT\tA\nNN\tcow\n", {}, "tags from column 1"),
        (TABS.replace("\t", ","), {}, "split the columns at commas"),
        (TABS.replace("\t", ", "), {}, "commas"),
        ("sep=;\n" + TABS.replace("\t", ";"), {}, "semicolons"),
        ("Field notes;\r\nThe;DT\r\nhen;NN\r\n;\r\nA;DT\r\ncow;NN\r\n", {}, "title"),
        ('"The" "DT"\n"hen" "NN"\n\n"A" "DT"\n"cow" "NN"\n', {}, "quotes"),
        ("Sentence #,Word,POS\nS: 1,The,DT\n,hen,NN\nS: 2,A,DT\n,cow,NN\n", {}, "began a sentence"),
        ("<s>,\nThe,DT\nhen,NN\n</s>,\n<s>,\nA,DT\ncow,NN\n</s>,\n", {}, "commas"),
        ("The_DT hen_NN\nA_DT cow_NN\n", {}, "word_TAG"),
        ("Field notes\n<s> The_DT hen_NN </s>\nA_DT cow_NN\n", {"format": "slash"}, "title"),
        ("Notes\nThe/DT hen/NN\nA/DT cow/NN\n", {}, "title"),
    ],
)
def test_a_saved_corpus_gives_what_the_clean_one_gives(text, keywords, note):
    found, notes = read(text, **keywords)
    assert found == CLEAN
    assert note in notes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('a\tX\r\n","\tP\r\n""""\tP\r\n', 'a/X ,/P "/P'),
        ("a\tX\n" * 20_000 + '""""\tP\n', "a/X " * 20_000 + '"/P'),
        ('"a"\t"X"\n"\\""\t"P"\n', 'a/X "/P'),
        ('a,X\n,,,\n,,P\n",P\n"1,5",N\nb,Y\nc,Y\n', 'a/X ,/, ,/P "/P 1,5/N b/Y c/Y'),
        ("a;N,sg\nb;N,pl\n", "a/N,sg b/N,pl"),
        ("a,N;SG\nb,N;PL\n", "a/N;SG b/N;PL"),
        ("New_York_NNP __SYM 1/2_CD\nIt_PRP\n", "New_York/NNP _/SYM 1/2/CD ¶ It/PRP"),
        ("Word\tPOS\n's\tPOS\na\tDT\n", "'s/POS a/DT"),
        ("vorto\tetikedo\n" + "a\tX\n" * 60, " ".join(["a/X"] * 60)),
        ("ID\tFORM\tLEMMA\tUPOS\n" + CONLLU.format('""""'), '"/Q'),
    ],
    ids=range(10),
)
def test_each_token_comes_out_whole(text, expected):
    found, notes = read(text)
    assert found == expected
    assert "note: " in notes


@pytest.mark.parametrize(
    ("text", "keywords", "expected"),
    [
        ("word\tNN\ntag\tVB\n", {}, "word/NN tag/VB"),
        ("word\ttag\nisn't it\ttag\n", {}, "word/tag isn't it/tag"),
        ("word\tnoun\nruns\tverb\n", {}, "word/noun runs/verb"),
        ("a\tDT\nword\ttag\nb\tNN\n", {}, "a/DT word/tag b/NN"),
        ("a\tdet\nform\tclass\nb\tnoun\n", {}, "a/det form/class b/noun"),
        ('x\t""\n', {}, 'x/""'),
        ("1\tCD\n2\tCD\n3\tLS\n", {}, "1/CD 2/CD 3/LS"),
        ("1 CD B\n2 CD I\n", {"column": 3}, "1/B 2/I"),
        ("1\tLS\tO\n2\tCD\tB\n", {}, "1/LS 2/CD"),
        ("12\tcd\tx\n7\tod\tx\n", {}, "12/cd 7/od"),
        (NUMBERED, {"word_column": 1, "column": 3}, "1/DT 2/NN ¶ 1/DT 2/NN"),
        (NUMBERED, {"word_column": 2}, CLEAN),
        ('"\tP\n,\t,\n"\tP\n', {}, '"/P ,/, "/P'),
        ('"no"\tX\n""\tP\na\tX\n', {}, '"no"/X ""/P a/X'),
        ('","\tX\n,\tP\n', {}, '","/X ,/P'),
        ('""""\tX\n"\tP\n', {}, '""""/X "/P'),
        ('" "\na X\n" "\n', {}, '"/" a/X "/"'),
        ("a N,sg\nb N,pl\n", {}, "a/N,sg b/N,pl"),
        ("a N;SG\n; P;X\n", {}, "a/N;SG ;/P;X"),
        (", ,\n, ,\n", {}, ",/, ,/,"),
        ("a N_NN B_NP\nb V_VM B_VP\n", {}, "a/N_NN b/V_VM"),
        ("New_York N_NP\nice_cream N_NN\n", {}, "New_York/N_NP ice_cream/N_NN"),
        ("a_b x_y\nc_d x_z\n", {"format": "tsv"}, "a_b/x_y c_d/x_z"),
        ("a_b/N_NN c_d/V_VM\n", {}, "a_b/N_NN c_d/V_VM"),
        ("The DT\nhen\tNN\n", {}, "The/DT hen/NN"),
        ("The at\nhen\tnn\na\tat\n", {}, "The/at hen/nn a/at"),
    ],
)
def test_a_plain_corpus_is_read_as_it_stands(text, keywords, expected):
    assert read(text, **keywords) == (expected, "")


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("1\tThe\tthe\tDT\n2\then\then\tNN\n3\tcow\tcow\tNN\n", {}, "c: .*name it with --column"),
        (
            "1\tThe\tDT\n1\then\tNN\n2\tA\tDT\n2\tcow\tNN\n",
            {},
            "c:1:1: .*--word-column 1 or",
        ),
        ("1\tone\tcard\n2\ttwo\tord\n", {"column": 3}, "--word-column"),
        ("word\ttag\n", {}, "there are no sentences"),
        ("a_b x_y\nc_d x_z\n", {}, "--from slash or --from tsv"),
        ("a_N_NN b_V_VM\nc_N_NN\n", {}, "several _"),
        ("a_X b_Y c_X d_Y\ne_X f\n", {}, "c:2:5: expected word_TAG, not 'f'"),
        ("The\nhen\tNN\n", {}, "c:1:4: the tag is missing; if this line is a title"),
        ("a,X\n1,000,N\nb,X\n", {}, "c:2:1: this line has 3 columns.*in quotes"),
        ("a,X\nNew York,\nb,X\n", {}, "c:2:1: the tag is missing"),
        ('a,X\n"b\nc",X\nd,X\n', {}, "c:2:1: this line has 1 columns"),
        ("word,tag\n\na,X\nb,X Y\n", {}, "c:4:1: a tag cannot hold a blank"),
    ],
)
def test_what_cannot_be_settled_is_an_error(text, keywords, message):
    with pytest.raises(tagloom.TagloomError, match=message):
        read(text, **keywords)


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        (TABS, {"word_column": 0}, "a number from 1"),
        (TABS, {"word_column": 2, "column": 2}, "both name column 2"),
        ("a,X\n", {"column": 1}, "column 1 has the words"),
        ("a/X\n", {"word_column": 1}, "no columns"),
        (CONLLU.format("a"), {"word_column": 3}, "--from tsv"),
    ],
)
def test_a_column_that_does_not_fit_is_refused(text, keywords, message):
    with pytest.raises(ValueError, match=message):
        read(text, **keywords)


WORDS = ["word", "1", "2", '"', ",", ";", '"a"', '","', "1,5", "a_b", "New York", "#", "tag", "é"]
TAGS = ["NN", ",", "N,sg", "N;PL", "N_NN", "''"]
TOKENS = st.tuples(st.sampled_from(WORDS), st.sampled_from(TAGS))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(TOKENS, min_size=1, max_size=4), min_size=1, max_size=3),
    st.sampled_from("\t,;"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.booleans(),
)
def test_what_the_csv_module_writes_is_read_back(sentences, separator, quoting, is_numbered):
    writer = csv.writer(out := io.StringIO(), delimiter=separator, quoting=quoting)
    writer.writerow(["id"] * is_numbered + ["word", "tag"])
    for sentence in sentences:
        writer.writerows([n] * is_numbered + [*token] for n, token in enumerate(sentence, 1))
        writer.writerow([""] * (2 + is_numbered))
    found = corpus(out.getvalue())[0]
    assert [[*zip(s.words, s.tags, strict=True)] for s in found] == sentences


LEXICON = {"the": {"DT": 10}, "cat": {"NN": 1200}}


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("word\ttag\tcount\nthe\tDT\t10\ncat\tNN\t1 200\n", "l:3: note: read 1 200 as one count"),
        ("the\tDT\t10\ncat\tNN\t1\u202f200\n", "one count"),
        (";;; credit\nMy words\nthe\tDT\t10\ncat\tNN\t1200\n", "l:2: note: passed over the title"),
        ("My own words\nthe DT 10\ncat NN 1200\n", "title"),
        ("the,DT,10\n,,\ncat,NN,1200\n", "commas"),
        ("Words;;\nword;tag;freq\nthe;DT;10\ncat;NN;1200\n", "header"),
        ('"the"\t"DT"\t10\n"cat"\t"NN"\t1200\n', "quotes"),
        ("1\tthe\tDT\t10\n2\tcat\tNN\t1200\n", "numbers"),
        ("count\tword\tlemma\tpos\n10\tthe\tthe\tDT\n1200\tcat\tcat\tNN\n", "columns 2, 4, 1"),
        ("the_DT 10\ncat_NN 1200\n", "word_TAG"),
    ],
)
def test_a_saved_lexicon_gives_what_the_clean_one_gives(write, text, note):
    lexicon, notes = noted(read_lexicon, write("l", text))
    assert lexicon == LEXICON
    assert note in notes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("word\ttag\t1\nthe\tDT\t1\n", {"word": {"tag": 1}, "the": {"DT": 1}}),
        ("word NN VB\nthe DT\n", {"word": {"NN": 0, "VB": 0}, "the": {"DT": 0}}),
        ("new NNP\nthe\tDT\t1\n", {"new": {"NNP": 0}, "the": {"DT": 1}}),
        ("run VB 1 NN 2\nthe\tDT\t1\n", {"run": {"VB": 1, "NN": 2}, "the": {"DT": 1}}),
        ("1\tCD\t5\n2\tLS\t5\n", {"1": {"CD": 5}, "2": {"LS": 5}}),
        ("1 CD LS\n2 CD NN\n", {"1": {"CD": 0, "LS": 0}, "2": {"CD": 0, "NN": 0}}),
        ("a 100 1 200\n", {"a": {"100": 1, "200": 0}}),
        ("1 200\tCD\t1\n", {"1 200": {"CD": 1}}),
        ("a N,sg\nb N,pl\n", {"a": {"N,sg": 0}, "b": {"N,pl": 0}}),
        ("a_b N_NN\n", {"a_b": {"N_NN": 0}}),
    ],
)
def test_a_plain_lexicon_is_read_as_it_stands(write, text, expected):
    assert noted(read_lexicon, write("l", text)) == (expected, "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cat NN 1 200\n", "l:1:8: 1 200 may be one count, or"),
        ("word,tag,count\ncat,NN,n/a\n", "l:2:8: a count is a number, not n/a"),
        ("a,DT,1\n,,P,1\n", "l:2:1: the word is missing; if it is , write it in quotes"),
    ],
)
def test_a_bad_lexicon_gets_place_and_cause(write, text, message):
    with pytest.raises(tagloom.TagloomError, match=message):
        noted(read_lexicon, write("l", text))


@pytest.mark.parametrize("words", [['","', "a"], ['""""'], ['"a"', '"'], ['"a,b"', '"c"', "d"]])
def test_a_lexicon_that_is_written_is_read_back(write, words):
    lexicon = {word: {"X": 1} for word in words}
    assert noted(read_lexicon, write("l", lexicon_text(lexicon)))[0] == lexicon


@pytest.mark.filterwarnings("default")
def test_train_ends_by_saying_what_it_read(write, tmp_path, capsys):
    clean, saved = (
        write("clean", TABS),
        write("saved", "id,word,tag\n" + NUMBERED.replace("\t", ",")),
    )
    tagloom.train(clean, tmp_path / "a")
    assert capsys.readouterr().err == ""
    assert main(["train", str(saved), "-o", str(tmp_path / "b")]) == 0
    out, err = capsys.readouterr()
    assert not out
    assert f"{saved}:1: note: passed over the header" in err
    assert err.endswith(f"read 2 sentences, 4 tokens and 2 tags from {saved}: The/DT hen/NN\n")
    for file in (tmp_path / "a").iterdir():
        assert file.read_bytes() == (tmp_path / "b" / file.name).read_bytes()


def test_every_command_takes_the_column_of_the_words(write, tmp_path):
    clean = write("clean", TABS)
    table = write("table", "x\tThe\tDT\ny\then\tNN\n\nx\tA\tDT\ny\tcow\tNN\n")
    model, rules = tmp_path / "m", [write(n, f"NN -> {n} IF (-1 DT) ;") for n in ("A", "B")]
    tagloom.train(table, model, dev=table, word_column=2)
    assert tagloom.evaluate(model, table, word_column=2) == tagloom.evaluate(model, clean)
    for keywords in ({"model": model, "input_format": "tsv"}, {"rules": rules[0]}):
        traced = workbench.trace(table, word_column=2, **keywords)
        assert traced == workbench.trace(clean, **keywords)
    changes = workbench.diff(*rules, table, gold=table, word_column=2)
    assert changes == workbench.diff(*rules, clean, gold=clean)
    page = tmp_path / "page.html"
    assert main(["report", str(table), f"-m{model}", "--word-column=2", f"-o{page}"]) == 0
    workbench.report(write("table", TABS), tmp_path / "clean.html", model=model)
    assert page.read_text() == (tmp_path / "clean.html").read_text()
