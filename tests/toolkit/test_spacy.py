import pickle
import shutil
import subprocess
import sys

import pytest

import tagloom

spacy = pytest.importorskip("spacy")
pytest.importorskip("tagloom.spacy")

TEXTS = ["Janet will back the bill.", "", "It isn't  here.\n\nWe can"]


def pipeline(**config):
    nlp = spacy.blank("en")
    nlp.add_pipe("tagloom", config=config)
    return nlp


def tags(doc):
    return " ".join(token.tag_ for token in doc)


@pytest.fixture
def model(write):
    """B is the first tag of a sentence, and A any other."""

    def model(first="B", other="A", column="xpos"):
        write("m/lexicon.tsv", f"x\t{other}\t9\nx\t{first}\t1\n")
        write("m/rules", f"* -> {other} ;\n* -> {first} IF (-1 >>>) ;")
        return str(write("m/tagger.toml", f'rules = ["rules"]\ncolumn = "{column}"').parent)

    return model


@pytest.mark.parametrize("processes", [1, 2])
def test_pipe_gives_what_a_call_gives(processes):
    nlp = pipeline()
    expected = ["NNP MD VB DT NN .", "", "PRP VBZ RB _SP RB . _SP PRP MD"]
    assert [tags(nlp(text)) for text in TEXTS] == expected
    assert list(map(tags, nlp.pipe(TEXTS, batch_size=2, n_process=processes))) == expected


def test_sentences_are_the_docs_own_or_else_found(model):
    nlp = pipeline(model=model())
    doc = nlp('x xx." "xx... x\n\nx')
    assert (tags(doc), doc.has_annotation("SENT_START")) == ("B A A A B A A A _SP B", False)
    doc = spacy.tokens.Doc(nlp.vocab, ["x", ".", "x", "x"], sent_starts=[True, False, False, True])
    assert tags(nlp(doc)) == "B A A B"


def test_universal_tags_and_features(model):
    doc = pipeline(model=model("NOUN|Case=Nom", "VERB", "feats"))("x  x")
    assert [(token.pos_, str(token.morph)) for token in doc] == [
        ("NOUN", "Case=Nom"),
        ("SPACE", ""),
        ("VERB", ""),
    ]
    assert pipeline(model=model("ADJ", "VERB", "upos"))("x")[0].pos_ == "ADJ"
    with pytest.raises(tagloom.TagloomError, match="B is not a universal tag"):
        pipeline(model=model(column="upos"))("x")


def test_a_saved_pipeline_needs_neither_its_models_folder_nor_an_import(model, tmp_path):
    nlp = pipeline(model=model())
    nlp.to_disk(tmp_path / "saved")
    data, pickled = nlp.to_bytes(), pickle.dumps(nlp.get_pipe("tagloom"))
    shutil.rmtree(tmp_path / "m")
    copy = spacy.util.load_model_from_config(nlp.config).from_bytes(data)
    assert tags(copy("x x")) == tags(pickle.loads(pickled)(nlp.make_doc("x x"))) == "B A"
    program = "import spacy, sys; print(*[t.tag_ for t in spacy.load(sys.argv[1])('x x')])"
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path / "saved"]) == b"B A\n"


def test_evaluate_scores_the_tags():
    nlp = pipeline()
    example = spacy.training.Example.from_dict(nlp.make_doc("the bill"), {"tags": ["DT", "VB"]})
    assert nlp.evaluate([example])["tag_acc"] == 0.5
