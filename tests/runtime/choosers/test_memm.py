"""The MEMM's attributes, sums and search, against plain Python. Example tags are model-labelled."""

import math
import re
import struct
import zlib
from dataclasses import replace
from functools import cache
from itertools import groupby, islice, product
from operator import itemgetter
from pathlib import Path
from random import Random

import pytest
from harness import transformations
from hypothesis import given
from hypothesis import strategies as st

import tagloom
from tagloom.compiler.build import build
from tagloom.compiler.folder.memm_weights import Weights, feature_template
from tagloom.compiler.folder.settings import Guesser, Memm, Settings
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.reference.look_up import Spellings
from tagloom.runtime.choosers.memm_attributes import ATTRIBUTES, LEVELS
from tagloom.runtime.core import spelling
from tagloom.runtime.errors import Location
from tagloom.runtime.tagging import Runner
from tagloom.training.cohorts import cohorts
from tagloom.training.corpus import Sentence

LEXICON = {
    "walk": {"A": 3, "B": 2},
    "Walk": {"C": 1},
    "the": {"C": 200},
    "été": {"B": 7, "A": 1, "C": 1},
    "Ann": {"A": 1},
    "n't": {"B": 40},
    "прогулка": {"A": 2, "C": 2},
}
OUTSIDE = {"walk": {"B": 0}, "talk": {"A": 0, "B": 0}, "Bob": {"C": 0}}
WORDS = [*LEXICON, "talk", "Talk", "bob", "ann", "walking", "THE", "n’t", "x-19", "étés", ""]
TEMPLATES = """word@0|suffix2@0 shape@0|stem@0 ending@0|word@-1|likely@1|pattern@2|seen@-2 length@-2
word@-1 word@0|shape@-1 outside@0 shape@1|tag@-1|tag@-2 tag@-1|tag@-1 word@0|tag@1|tag@1 tag@2
word@0 tag@2|tag@-1 tag@1"""
BASE = ModelSource(
    "", Settings(guesser=Guesser(longest_prefix=5)), lexicon=LEXICON, outside=OUTSIDE
)
# So many tags that sums for neighbours are not kept, and short rows of weights stay sparse.
WIDE = replace(BASE, lexicon=LEXICON | {f"w{n}": {f"T{n}": 99} for n in range(200)})


def with_memm(source, weights=None, **search):
    search = {"word_margin": 1e100, "context_margin": 1e100} | search
    settings = replace(source.settings, chooser="memm", memm=Memm(**search))
    return build(replace(source, settings=settings, weights=weights or Weights())).model


def tags_of(model, sentences):
    return [[tag for _, tag in tokens] for tokens in Runner(model).tag_lists(sentences)]


@cache
def step_of(template):
    return max(2 if slot.name == "tag" else slot.first != 0 for slot in template)


class Reference:
    def __init__(self, source):
        self.source, self._plain = source, build(source).model
        self.readings, self.attributes = cache(self._readings), cache(self._attributes)

    def _readings(self, word):
        found = cohorts(self._plain, [Sentence([word], [])])
        return {self._plain.tags[t]: int(c) for t, c in zip(found.tags, found.costs, strict=True)}

    def _attributes(self, word):
        known, lexicon, readings = self.source.allowed, self.source.lexicon, self.readings(word)
        word = Spellings(known, (), {}, {}).seen([word])[0]
        lower = spelling.lower(word)
        first = lower[:1].upper()
        capital = (first if len(first) == 1 else lower[:1]) + lower[1:]
        stems = (lower[:-n] for n in range(1, 11) if len(lower) - n >= 3)
        stem = next((stem for stem in stems if stem in known), None)
        count = sum(lexicon.get(word, {}).values())
        levels = [name for name in LEVELS[3:] if count >= int(name.rstrip("+"))]
        seen = (
            "outside"
            if word in known
            else "lower"
            if spelling.straight(lower) in known
            else "unknown"
        )
        kinds = ("X" if c.isupper() else "x" if c.isalpha() else "0" for c in word)
        runs = groupby(
            k if c.isalpha() or c.isdecimal() else c for k, c in zip(kinds, word, strict=True)
        )
        best, *rest = readings
        likely = [t for t in rest if readings[t] <= readings[best] + round(1024 * math.log(10))]
        zeroed = re.sub("[0-9]", "0", lower)

        def likeliest(other):
            return next(iter(self.readings(other))) if other in known else ""

        def outside(other):
            return " ".join(self.source.outside.get(other, ()))

        def relative(other, ask):
            return None if other == word and word in known else ask(other)

        return {
            "tag": None,
            "word": lower if {word, lower, capital} & lexicon.keys() else None,
            "form": word if word in lexicon else None,
            "shape": spelling.shape(word),
            "pattern": "".join(kind for kind, _ in islice(runs, 6)),
            "length": str(min(len(word), 12)),
            "seen": levels[-1] if levels else seen,
            "likeliest": best,
            "likely": " ".join([best, *sorted(likely, key=lambda t: (readings[t], t))[:2]]),
            "lower": relative(lower, likeliest),
            "capital": relative(capital, likeliest),
            "stem": likeliest(stem),
            "ending": stem and zeroed[len(stem) :],
            "outside": outside(word),
            "outside-lower": relative(lower, outside),
            "outside-capital": relative(capital, outside),
            **{f"suffix{n}": zeroed[-n:] if len(lower) >= n else None for n in range(1, 6)},
            **{f"prefix{n}": zeroed[:n] if len(lower) >= n else None for n in range(1, 5)},
        }

    def values(self, template, words, left, right, at):
        def value(name, offset, _):
            if not 0 <= at + offset < len(words):
                return "<s>" if offset < 0 else "</s>"
            if name == "tag":
                return left[at + offset] if offset < 0 else right and right[at + offset]
            return self.attributes(words[at + offset])[name]

        if right is None and any(slot.name == "tag" and slot.first > 0 for slot in template):
            return None
        return tuple(value(*slot) for slot in template)

    def costs(self, weights, words, left, right, at, margins=(math.inf, math.inf)):
        """The first margin follows the word's own features, and the second all without a tag."""
        trust = weights.trust[self.attributes(words[at])["seen"]]
        scores = {tag: -(cost * trust // 1024) for tag, cost in self.readings(words[at]).items()}
        for step, margin in enumerate([*margins, math.inf]):
            for template, features in weights.features.items():
                if step == step_of(template):
                    row = features.get(self.values(template, words, left, right, at), {})
                    scores = {tag: score + row.get(tag, 0) for tag, score in scores.items()}
            least = max(scores.values()) - margin
            scores = {tag: score for tag, score in scores.items() if score >= least}
        total, *others = scores.values()
        for score in others:
            gap = abs(total - score) / 100
            total = max(total, score) + round(100 * math.log1p(math.exp(-gap)))
        return {tag: total - score for tag, score in scores.items()}

    def cost(self, weights, words, tags, right=None):
        return sum(self.costs(weights, words, tags, right, at)[t] for at, t in enumerate(tags))

    def greedy(self, weights, words, right=None):
        tags = []
        for at in range(len(words)):
            costs = self.costs(weights, words, tags, right, at)
            tags.append(min(costs, key=costs.get))
        return tags

    def beam(self, weights, words, right, search):
        """Of equal paths the earlier stays: that with the earlier last reading, and so on back."""
        ratios = search.beam, search.word_margin, search.context_margin
        width, *margins = (round(100 * math.log(ratio)) for ratio in ratios)
        live = [(0, ())]
        for at in range(len(words)):
            costs = [self.costs(weights, words, tags, right, at, margins) for _, tags in live]
            merged = {}
            for tag, ((cost, tags), more) in product(costs[0], zip(live, costs, strict=True)):
                path = cost + more[tag], (*tags, tag)
                merged[path[1][-2:]] = min(merged.get(path[1][-2:], path), path, key=itemgetter(0))
            best = sorted(merged.values(), key=itemgetter(0))[: search.paths]
            live = [p for p in merged.values() if p in best and p[0] <= best[0][0] + width]
        return list(min(live, key=itemgetter(0))[1])

    def random_weights(self, random, sentences, templates=TEMPLATES, step=1):
        """For about half of the features that could occur in the sentences."""
        weights = Weights({level: random.randrange(120) for level in LEVELS})
        for line in re.split("[|\n]", templates):
            template = feature_template(line, Location(""))
            rows = weights.features[template] = {}
            for words in sentences * 2:
                tags = [random.choice(list(self.readings(word))) for word in words]
                for at in range(len(words)):
                    values = self.values(template, words, tags, tags, at)
                    if None not in values and random.random() < 0.5:
                        chosen = random.sample("ABC", random.randrange(1, 4))
                        rows[values] = {tag: random.randrange(-400, 400, step) for tag in chosen}
        return weights


REFERENCES = [Reference(BASE), Reference(WIDE)]
EMPTY = with_memm(BASE)
SENTENCES = st.lists(st.lists(st.sampled_from(WORDS), max_size=4), min_size=1, max_size=3)


@given(st.sampled_from(WORDS) | st.text("walkTHEétİß1٣-. ’\u0301漢", max_size=16))
def test_attributes_are_as_the_reference_defines_them(word):
    found = dict(zip(ATTRIBUTES, EMPTY.chooser_tables.attributes.of(word), strict=True))
    assert found == REFERENCES[0].attributes(word)


@given(SENTENCES, st.sampled_from(REFERENCES), st.integers(0, 999))
def test_viterbi_finds_the_cheapest_path_in_each_pass(sentences, reference, seed):
    weights = reference.random_weights(Random(seed), sentences)
    first, second = (
        tags_of(with_memm(reference.source, weights, decoder="viterbi", passes=n), sentences)
        for n in (1, 2)
    )
    for words, once, twice in zip(sentences, first, second, strict=True):
        paths = list(product(*map(reference.readings, words)))
        for chosen, right in ((once, None), (twice, once)):
            least = min(reference.cost(weights, words, path, right) for path in paths)
            assert reference.cost(weights, words, chosen, right) == least


@given(SENTENCES, st.sampled_from(REFERENCES), st.integers(0, 999))
def test_greedy_takes_the_cheapest_reading_at_each_token(sentences, reference, seed):
    weights = reference.random_weights(Random(seed), sentences)
    expected = [reference.greedy(weights, s, reference.greedy(weights, s)) for s in sentences]
    assert tags_of(with_memm(reference.source, weights, decoder="greedy"), sentences) == expected


def random_templates(random):
    slots = [f"{name}@{at}" for name in ATTRIBUTES[1:] for at in (-2, -1, 0, 0, 1, 2)]
    slots += [f"tag@{at}" for at in (-2, -1, -1, 1, 2)] * 15
    return "|".join(" ".join(sorted({*random.sample(slots, 1 + n % 3)})) for n in range(14))


@pytest.mark.parametrize("seed", range(16))
def test_the_beam_and_the_margins_agree_with_the_reference_for_any_templates(seed):
    """The sentences fill more than a block. Coarse weights make paths of equal cost."""
    random, reference = Random(seed), REFERENCES[seed % 2]
    sentences = [random.choices(WORDS, k=random.randrange(9)) for _ in range(64)]
    templates, step = random_templates(random), random.choice([1, 200])
    weights = reference.random_weights(random, sentences[:12], templates, step)
    search = {
        "paths": random.choice([1, 2, 3, 8]),
        "beam": random.choice([5, 20, 1e9]),
        "word_margin": random.choice([20, 700]),
        "context_margin": random.choice([5, 60, 1e9]),
        "passes": 1 if seed % 8 < 2 else 2,
    }
    expected = [None] * len(sentences)
    for _ in range(search["passes"]):
        pairs = zip(sentences, expected, strict=True)
        expected = [reference.beam(weights, *pair, Memm(**search)) for pair in pairs]
    assert tags_of(with_memm(reference.source, weights, **search), sentences) == expected


@pytest.mark.parametrize("seed", range(2))
def test_posteriors_sum_the_paths_of_the_last_pass_within_the_margins(seed):
    random, reference = Random(seed), REFERENCES[seed]
    distinct = [random.choices(WORDS, k=n % 4) for n in range(12)]
    weights = reference.random_weights(random, distinct)
    search = {"word_margin": 700, "context_margin": 60}
    found = Runner(with_memm(reference.source, weights, **search)).probabilities(distinct * 9)
    assert found == found[:12] * 9
    for words, posteriors in zip(distinct, found, strict=False):
        right, paths = reference.beam(weights, words, None, Memm(**search)), {(): 1.0}
        for at in range(len(words)):
            grown = {}
            for tags, share in paths.items():
                costs = reference.costs(weights, words, tags, right, at, (655, 409))
                odds = {tag: math.exp(-cost / 100) for tag, cost in costs.items()}
                grown |= {(*tags, tag): share * odds[tag] / sum(odds.values()) for tag in odds}
            paths = grown
        for at, shares in enumerate(posteriors):
            expected = {t[at]: sum(s for u, s in paths.items() if u[at] == t[at]) for t in paths}
            assert shares == pytest.approx(expected)


@pytest.mark.parametrize(
    ("search", "expected"),
    [
        ({}, "B"),
        ({"word_margin": 2}, "A"),
        ({"word_margin": 3, "context_margin": 7}, "A"),
        ({"word_margin": 3, "context_margin": 8}, "B"),
        ({"word_margin": 2, "context_margin": 2, "decoder": "viterbi"}, "B"),
    ],
)
def test_a_reading_past_a_margin_is_dropped_before_any_tag_is_looked_at(search, expected):
    rows = {"word@0": ("walk", -100), "word@-1": ("the", -100), "tag@-1": ("C", 900)}
    features = {
        feature_template(line, Location("")): {(value,): {"B": weight}}
        for line, (value, weight) in rows.items()
    }
    model = with_memm(BASE, Weights(dict.fromkeys(LEVELS, 0), features), **search)
    assert tags_of(model, [["the", "walk"]]) == [["C", expected]]


def test_a_sentence_cut_across_batches_keeps_its_words_and_tags_to_the_left():
    random, reference = Random(0), REFERENCES[0]
    words = random.choices(WORDS[:-1], k=3 * 8192 + 9)
    weights = reference.random_weights(random, [words[:300]])
    expected = reference.greedy(weights, words, reference.greedy(weights, words))
    model = with_memm(BASE, weights, decoder="greedy")
    assert tags_of(model, [["the"], words, ["walk"]])[1] == expected


def test_starting_the_word_cache_afresh_changes_no_tag():
    random = Random(1)
    words = [word for n in range(70_000) for word in (f"x{n % 7}-{n}", random.choice(WORDS))]
    model = with_memm(BASE, REFERENCES[0].random_weights(random, [words[:200]]), decoder="greedy")
    # An affix has 0 for each digit, so these are alike to the model, and few.
    alike = [re.sub("[0-9]", "1", word) for word in words]
    assert tags_of(model, [words]) == tags_of(model, [alike])


def test_transformations_follow_the_memm():
    template = feature_template("tag@-1", Location(""))
    weights = Weights(features={template: {("C",): {"B": 900}}})
    plain = replace(BASE, outside={})
    assert tags_of(with_memm(plain, weights), [["the", "walk", "walk"]]) == [["C", "B", "A"]]
    ruled = replace(plain, rules=tuple(transformations("A -> C IF (-1 B) ;", "r", "ABC")))
    assert tags_of(with_memm(ruled, weights), [["the", "walk", "walk"]]) == [["C", "B", "C"]]


@pytest.mark.parametrize("name", ["memm", "memm.tlm"])
def test_format_1_still_opens(name):
    tagger = tagloom.load(Path(__file__).parents[2] / "fixtures" / "format1" / name)
    assert [tag for _, tag in tagger.tag(["to", "sprint", "the", "sprint"])] == list("TVDN")


def test_damage_behind_a_recomputed_checksum_is_refused_or_harmless(write, tmp_path):
    random, refused = Random(0), 0
    with_memm(BASE, REFERENCES[0].random_weights(random, [WORDS])).save(tmp_path / "good.tlm")
    good = (tmp_path / "good.tlm").read_bytes()
    for _ in range(2000):
        data = bytearray(good)
        data[random.randrange(16, len(data))] = random.choice([0, 1, 45, 51, 57, 127, 255])
        struct.pack_into("<I", data, 12, zlib.crc32(data[24:]))
        try:
            assert len(tagloom.load(write("m.tlm", bytes(data))).tag(WORDS)) == len(WORDS)
        except tagloom.TagloomError:
            refused += 1
    assert refused > 400
