"""The stages alone, beside the same rules run one by one: by a loop in C, and by NLTK."""

import ctypes
import io
import os
import statistics
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from nltk.tag import brill
from nltk.tbl import Rule

import tagloom
from benchmarks.conformance import PADDING, Padded
from benchmarks.harness import corpora
from benchmarks.harness.corpora import WORK, Tagged
from benchmarks.harness.pages import save, table
from tagloom.compiler.arrays import Numbering
from tagloom.compiler.build import build
from tagloom.compiler.folder.source import ModelSource
from tagloom.compiler.incremental import read_source
from tagloom.compiler.rules import Tag, Transformation, WordTest
from tagloom.compiler.syntax.brill import TEMPLATES
from tagloom.runtime.formats import registry
from tagloom.runtime.model import Model
from tagloom.runtime.pipeline import Pipeline
from tagloom.runtime.tagging import Runner

SIZES = (10, 100, 300, 1000)
_NLTK_SENTENCES = 2000
_EDGE = PADDING[0][1]


def _tests(rule: Transformation) -> list[tuple[bool, int, int, str]]:
    """Whether each asks for a word, its offsets, and what it asks for."""

    def value(wanted: object) -> str:
        if isinstance(wanted, WordTest):
            return wanted.text
        return wanted.name if isinstance(wanted, Tag) else _EDGE

    return [(isinstance(t.set, WordTest), t.first, t.last, value(t.set)) for t in rule.tests]


def in_stages(model: Model, text: Tagged) -> tuple[float, list[str]]:
    """Seconds a token, and the tags. Each batch also runs with no stages, and that is taken off."""
    data = "".join(" ".join(map("/".join, sentence)) + "\n" for sentence in text).encode()
    bare, times = Model("", {**model.manifest, "stages": []}, model.arrays), []
    for _ in range(5):
        pipelines, total = {-1: Pipeline(bare), 1: Pipeline(model)}, 0.0
        for batch in registry.batches(registry.tagged_reader("slash"), io.BytesIO(data)):
            for sign, pipeline in pipelines.items():
                start = time.perf_counter()
                pipeline.apply(batch)
                total += sign * (time.perf_counter() - start)
            pipelines = dict(reversed(pipelines.items()))
        times.append(total)
    out = io.BytesIO()
    Runner(model).apply_stream(io.BytesIO(data), out, registry.tagged_reader("slash"), None)
    tags = [token.rpartition("/")[2] for token in out.getvalue().decode().split()]
    return statistics.median(times) / len(tags), tags


def in_c(rules: Sequence[Transformation], text: Tagged) -> tuple[float, list[str]]:
    source, library = Path(__file__).with_name("rule_loop.c"), WORK / "rule_loop.so"
    compiler = os.environ.get("CC", "cc").split()
    subprocess.run([*compiler, "-O3", "-shared", "-fPIC", source, "-o", library], check=True)
    numbers = Numbering({_EDGE: 0})
    padded = [*PADDING, *(pair for sentence in text for pair in (*sentence, *PADDING))]
    words, start = (np.array([numbers[pair[n]] for pair in padded], np.int32) for n in (0, 1))
    rows = np.zeros((len(rules), 11), np.int32)
    for row, rule in zip(rows, rules, strict=True):
        tests = [field for *place, value in _tests(rule) for field in (*place, numbers[value])]
        source = numbers[rule.source.name] if isinstance(rule.source, Tag) else -1
        row[: 3 + len(tests)] = source, numbers[rule.target], len(rule.tests), *tests
    run, times = ctypes.CDLL(str(library)).run, []
    for _ in range(5):
        tags, fired, began = start.copy(), np.zeros_like(start), time.perf_counter()
        run(rows.ctypes, len(rules), words.ctypes, tags.ctypes, len(tags), fired.ctypes)
        times.append(time.perf_counter() - began)
    names = list(numbers)
    found = [names[tag] for tag in tags.tolist() if tag]
    return statistics.median(times) / len(found), found


def in_nltk(rules: Sequence[Transformation], text: Tagged) -> tuple[float, list[str]]:
    def converted(rule: Transformation) -> Rule:
        tests = [
            ((brill.Word if is_word else brill.Pos)(a, b), v) for is_word, a, b, v in _tests(rule)
        ]
        return Rule("0", rule.source.name, rule.target, tests)

    tagger, start = brill.BrillTagger(Padded(), list(map(converted, rules))), time.perf_counter()
    tags = [tag for sentence in text for _, tag in tagger.tag(sentence)[3:-3]]
    return (time.perf_counter() - start) / len(tags), tags


def _agreed(*results: tuple[float, list[str]]) -> list[float]:
    ours = results[0][1]
    if any(tags != ours[: len(tags)] for _, tags in results):
        raise SystemExit("the tags differ, so the times cannot be compared")
    return [taken for taken, _ in results]


def growth(data: Path) -> None:
    """With rules of Brill's forms, learned on EWT to follow each word's likeliest tag."""
    forms = (
        " ".join(f"{kind.replace('word', 'form')}@{first}..{last}" for kind, first, last in slots)
        for slots in TEMPLATES.values()
    )
    (WORK / "brill.templates").write_text("\n".join(forms))
    options = {"max_rules": max(SIZES), "min_score": 2, "templates": WORK / "brill.templates"}
    folder = WORK / "long-list"
    tagloom.train(data / "ewt/train.conllu.xz", folder, preset="fast", decoder="none", **options)
    rules = read_source(folder).rules
    if len(rules) < max(SIZES):
        raise SystemExit(f"only {len(rules)} rules were learned")
    (folder / "learned.rules").write_text("")
    text, rows = tagloom.load(folder).tag_sents(corpora.brown_words(data)), []
    for size in SIZES:
        start = time.perf_counter()
        built = build(ModelSource("list", rules=rules[:size]))
        compiling = time.perf_counter() - start
        times = _agreed(
            in_stages(built.model, text),
            in_c(rules[:size], text),
            in_nltk(rules[:size], text[:_NLTK_SENTENCES]),
        )
        rows.append((size, len(built.stages), compiling, *(1e9 * taken for taken in times)))
    heads = ["Rules", "Stages", "Compile, s", "Stages, ns a token", "Loop in C", "NLTK"]
    table(heads, [[f"{n:,}", k, s, *(f"{t:,.1f}" for t in times)] for n, k, s, *times in rows], 0)
    _plot(rows)


def _plot(rows: list[tuple[float, ...]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    running, compiling = figure.subplots(1, 2)
    sizes, _, seconds, *times = zip(*rows, strict=True)
    styles = {"Tagloom's stages": "#b3261e", "Rule by rule in C": "#1f5fbf", "NLTK": "#44505e"}
    for (label, colour), each in zip(styles.items(), times, strict=True):
        running.loglog(sizes, each, "o-", color=colour, label=label)
    running.set(ylabel="Nanoseconds a token", title="Applying the rules")
    running.margins(y=0.2)
    running.legend(ncols=3, loc="upper center", fontsize=8, columnspacing=1, handlelength=1.2)
    compiling.loglog(sizes, seconds, "o-", color="#b3261e")
    compiling.set(ylabel="Seconds", title="Compiling them (NLTK has no such step)")
    for axes in (running, compiling):
        axes.set(xlabel="Rules")
        axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
        axes.yaxis.set_major_formatter("{x:,.7g}")
        axes.grid(alpha=0.3)
    save(figure, "rules-and-time")
