"""The HMM as a transducer, against its definition. Example tags are model-labelled."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tagloom
from tagloom.compiler.build import build
from tagloom.compiler.choosers.hmm_transducer import STATE_MARGIN
from tagloom.compiler.folder.settings import Hmm, Settings, Transducer
from tagloom.compiler.syntax.parser import parse
from tagloom.runtime.choosers.hmm_transducer import CLASS_MARGIN, CLASS_SIZE, LEVEL_COST
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner
from tagloom.training.cohorts import cohorts
from tagloom.training.corpus import Sentence
from tagloom.training.counting import count_trigrams, count_words, estimate

WORDS = st.sampled_from("xyZ")
TOKENS = st.lists(st.tuples(WORDS, st.sampled_from("ABCD")), min_size=1, max_size=6)
CORPORA = st.lists(TOKENS, min_size=1, max_size=12)
SENTENCES = st.lists(st.lists(st.sampled_from(["x", "y", "Z", "new"]), max_size=7), max_size=9)
# "can" is mostly M, and only the next word shows when it is not.
CAN = [[("can", "M"), ("go", "V")]] * 30 + [[("can", "N"), ("of", "P")]] * 20


def source_of(corpus, capitals=False, **transducer):
    sentences = [Sentence([w for w, _ in s], [t for _, t in s]) for s in corpus]
    hmm = Hmm(order=2, capitals=capitals, decoder="transducer")
    settings = Settings(chooser="hmm", hmm=hmm, transducer=Transducer(**transducer))
    return estimate(count_words(sentences), count_trigrams(sentences, settings), settings)


def tags(model, sentences):
    return [[tag for _, tag in tokens] for tokens in Runner(model).tag_lists(sentences)]


def coarse(options, size, margin):
    """The best few of (cost, state), in order, each with its cost beside the first's in levels."""
    options = sorted(options, key=lambda option: option[0])[:size]
    gaps = [(cost - options[0][0], *rest) for cost, *rest in options]
    return [((gap + LEVEL_COST // 2) // LEVEL_COST, *rest) for gap, *rest in gaps if gap <= margin]


def by_definition(model, words, held):
    """Viterbi that keeps `held` tags of a token, and decides it when the next one comes."""
    table, n = model.arrays, len(model.tags)
    priors, stored = table["hmm.priors"], table["transducer.classes"].tolist()
    classes = [stored[at : at + 2 * CLASS_SIZE] for at in range(0, len(stored), 2 * CLASS_SIZE)]
    found = cohorts(model, [Sentence(words, words)])
    readings = iter(zip(found.tags.tolist(), found.costs.tolist(), strict=True))

    def best(state, to):
        moves = ((level, s, table["hmm.contexts"][s] + to) for level, s in state)
        costs = [(level * LEVEL_COST + table["hmm.transitions"][at], s) for level, s, at in moves]
        return min(costs, key=lambda pair: pair[0])

    def key(members):
        flat = [number for level, state in members for number in (state, level)]
        return flat + [-1] * (2 * CLASS_SIZE - len(flat))

    state, chosen = [(0, len(priors))], []
    for word, count in zip(words, found.counts, strict=True):
        first = (len(priors) - n) * word.isupper()
        own = [next(readings) for _ in range(count)]
        members = coarse(
            [(c + priors[first + t], first + t) for t, c in own], CLASS_SIZE, CLASS_MARGIN
        )
        while len(members) > 1 and key(members) not in classes:
            members.pop()
        paths = [
            (best(state, s)[0] + level * LEVEL_COST - priors[s], s, best(state, s)[1])
            for level, s in members
        ]
        paths = coarse(paths, held, STATE_MARGIN)
        state = [(level, s) for level, s, _ in paths]
        chosen.append(paths[0][2])
    return [model.tags[s % n] for s in [*chosen, best(state, len(priors))[1]][1:]]


@given(CORPORA, SENTENCES, st.booleans(), st.sampled_from([0, 2, 800]))
def test_with_no_states_to_spare_it_is_kempes_n1_transducer(corpus, sentences, capitals, classes):
    model = build(source_of(corpus, capitals, classes=classes, states=0)).model
    assert tags(model, sentences) == [by_definition(model, words, 1) for words in sentences]


@given(CORPORA, st.booleans())
def test_the_second_token_decides_the_first(corpus, capitals):
    model = build(source_of(corpus, capitals)).model
    sentences = [[first, *rest] for first in "xyZ" for rest in ("", "x", "y", "Z")]
    for words, found in zip(sentences, tags(model, sentences), strict=True):
        assert found[0] == by_definition(model, words, 2)[0]


def test_looking_ahead_mends_what_n1_gets_wrong():
    sentences = [["can", "go"], ["can", "of"]]
    assert tags(build(source_of(CAN)).model, sentences) == [["M", "V"], ["N", "P"]]
    assert tags(build(source_of(CAN, states=0)).model, sentences) == [["M", "V"], ["M", "P"]]


def test_a_sentence_longer_than_a_batch_keeps_its_state():
    model = build(source_of([[("a", "A"), ("x", "B"), ("x", "C"), ("x", "D")] * 9] * 9)).model
    for lead in (0, 1, 2):
        words = ["a"] * lead + ["a", "x", "x", "x"] * 6000
        assert tags(model, [words]) == [["A"] * lead + list("ABCD") * 6000]


def test_a_reading_that_a_constraint_removes_is_never_chosen():
    source = source_of(CAN)
    grammar = parse('REMOVE N IF (1 "<of>") ;', "hand.rules", source.tagset()).grammar
    assert tags(build(replace(source, grammar=grammar)).model, [["can", "of"]]) == [["M", "P"]]


def test_an_arc_that_would_write_no_tag_is_refused():
    model = build(source_of(CAN)).model
    arcs = memoryview(bytearray(model.arrays["transducer.arcs"])).cast("H")
    arcs[0] = 0
    with pytest.raises(tagloom.TagloomError, match=r"transducer\.arcs"):
        Model("m", model.manifest, {**model.arrays, "transducer.arcs": arcs})


@pytest.mark.parametrize(("count", "chooser"), [(20, "transducer"), (300, "most-frequent")])
def test_the_preset_fast_has_it_unless_the_tagset_is_large(write, tmp_path, count, chooser):
    corpus = write("c", "".join(f"w{n}/T{n} w/T{n // 2}\n" for n in range(count)))
    tagloom.train(corpus, tmp_path / "m", preset="fast", max_rules=0)
    assert tagloom.info(tmp_path / "m")["chooser"] == chooser


def test_a_trigram_model_is_refused(write):
    write("m/lexicon.tsv", "a\tA\n")
    folder = write("m/tagger.toml", 'chooser = "hmm"\n[hmm]\ndecoder = "transducer"\n').parent
    with pytest.raises(tagloom.TagloomError, match=r"toml:3.*set order = 2"):
        tagloom.load(folder)
