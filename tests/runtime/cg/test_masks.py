"""The window's masks decide most tests, so each of their paths is compared with the interpreter."""

import random

import pytest
from random_grammars import Maker, applied

from tagloom.runtime.cg import masks

PLAIN = "scans nearest links negate alternatives templates origins edges far levels"
EDGES = (0, 1, 23, 47, 61, 62, 63)


def one_window(maker, size):
    return maker.stream(size).replace("<.>", "<u>")


def agrees(write, grammar, text, **options):
    """Returns the output."""
    path = write("g.cg3", grammar)
    compiled = applied(path, text, **options)
    assert compiled == applied(path, text, reference=True, **options), grammar
    return compiled


@pytest.mark.parametrize("size", [15, 16, 32, 62, 63, 130])
def test_plain_tests_hold_at_the_same_cells_in_windows_of_any_size(write, monkeypatch, size):
    marks = 0
    for seed in range(2):
        monkeypatch.setattr(masks, "WIDE", masks.WIDE and seed == 0)
        maker = Maker(random.Random(size * 100 + seed), PLAIN)
        rules = [f'ADD (r{n}) ("<v>") ({maker.test()}) ;' for n in range(5)]
        grammar = maker.grammar(most=1) + "\n".join(rules)
        output = agrees(write, grammar, one_window(maker, size), no_pass_origin=seed == 0)
        marks += output.count(" r")
    assert marks


@pytest.mark.parametrize(
    "test",
    [
        "63 (x)",
        "-63 (x)",
        "64 (x)",
        "40 (*) LINK 40 (x)",
        "NOT -63 (x)",
        "NOT 3 (x) LINK NOT 1 (y)",
        "70* (x)",
        "-1* (x) BARRIER (y)",
        "1** (*) CBARRIER (y) LINK 0 (x)",
        "0* (y)",
        "NOT 1* (y) LINK -1 (a)",
        "1*O (x) LINK NOT -1* (y)",
    ],
)
def test_a_test_reaches_across_blocks_of_64_cells(write, test):
    rare = {0: "x", 62: "y", 63: "x", 81: "x", 127: "y", 128: "x", 199: "x"}
    text = "".join(
        f'"<u>"\n\t"p" {rare.get(at, "a")} {"t" * (at % 64 in EDGES)}\n' for at in range(200)
    )
    assert " hit" in agrees(write, f"ADD (hit) (t) ({test}) ;", text)


def test_a_rule_that_lacked_a_need_is_tried_again_when_an_edit_meets_it(write):
    """There are more rules than one word has bits, and cohorts repeat."""
    for seed in range(4):
        maker = Maker(random.Random(seed), "scans links edits substitute mappings options")
        rules = [maker.rule(n).replace("UNSAFE", "") for n in range(70)]
        edits = [rule for rule in rules if not rule.startswith(("SELECT", "REMOVE"))]
        pruning = [rule for rule in rules if rule not in edits]
        sections = ["SECTION", *pruning * 4, "SUBSTITUTE (a) (c) (a b) ;", "SECTION", *edits[:3]]
        text = maker.stream(5)
        assert agrees(write, maker.head + "\n".join(sections), text * 2) != text * 2


@pytest.mark.parametrize("size", [1, 3, 20, 70])
def test_the_fits_of_classes_leave_every_rule_that_can_act(write, monkeypatch, size):
    """The rules lie on both sides of the 256th, and need cells at and beyond the window's edges."""
    monkeypatch.setattr(masks, "CELLS_PER_CLASS", 0)
    maker = Maker(random.Random(size), PLAIN + " mappings")
    rules = [f"MAP (@m{n}) {maker.set()} ({maker.test()}) ;" for n in range(16)]
    rules += ["REMOVE (never) ;"] * 235 if size == 3 else []
    rules += [f"ADD (r{n}) {maker.set()} ({n % 7 - 3} {maker.set()}) ;" for n in range(7)]
    rules += [f"ADD (edge{n}) (*) ({n} (>>>)) ;" for n in (-1, -2, -3)]
    rules += ["ADD (late) (edge-1) ;", "PROTECT (a b) ;", "SECTION", "SELECT (c) (1 (d)) ;"]
    grammar = maker.grammar(most=1) + "BEFORE-SECTIONS\n" + "\n".join(rules)
    assert agrees(write, grammar, one_window(maker, size))
    text = '"<u>"\n\t"p" a\n' + one_window(maker, size)
    assert " late" in agrees(write, maker.head + "\n".join(rules[16:]), text)


def test_many_mapping_rules_pass_over_mapped_cohorts_until_they_are_unmapped(write):
    for seed in range(3):
        maker = Maker(random.Random(seed), "mappings")
        rules = [f"MAP (@m{n}) {maker.set()} ({maker.test()}) ;" for n in range(40)]
        rules[20] = "UNMAP UNSAFE AB ;"
        assert "@m2" in agrees(write, maker.head + "\n".join(rules), maker.stream(12))


@pytest.mark.parametrize("members", ['("$1"v)', '("$1"v) + AB', 'AB + ("$1"v) - (d)', '("$1"vr)'])
def test_a_scan_for_a_captured_tag_passes_over_the_cells_without_it(write, members):
    hits = 0
    for seed, position in enumerate(["1*", "-1*C", "0*", "-2**W", "1*S"]):
        maker = Maker(random.Random(seed), "static")
        test = f"{position} {members} BARRIER {maker.operand()} + (d) LINK 1 {maker.operand()}"
        grammar = f'{maker.head}ADD (hit) ("(.*)"r) ({test}) ;'
        hits += agrees(write, grammar, maker.stream(20)).count(" hit")
    assert hits
