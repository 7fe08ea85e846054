import re
from dataclasses import replace
from itertools import product
from random import Random

import pytest
from harness import LEXICAL, LEXICON, SPELLING, TAGS, random_sentences, rule_lists, transformations
from hypothesis import given, settings
from hypothesis import strategies as st
from random_actions import ActionMaker
from random_grammars import Maker
from random_matching import MatchingMaker

from tagloom.compiler.proofs import Fault, constraints, equivalence, suspects
from tagloom.compiler.proofs import transformations as lists
from tagloom.compiler.proofs.catalogue import Catalogue
from tagloom.compiler.proofs.circuit import Budget
from tagloom.compiler.reference import transformations as reference
from tagloom.compiler.reference.cg import sentence
from tagloom.compiler.reference.cg.cohorts import Cohort
from tagloom.compiler.reference.cg.formats import Cg
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.compiler.reference.cg.windows import Interpreter
from tagloom.compiler.rules import AnyToken, atoms
from tagloom.compiler.syntax.parser import parse
from tagloom.runtime.cg.options import CG3_VERSIONS, Options
from tagloom.runtime.errors import TagloomError

# Few sets and near positions, so that rules often get in each other's way.
SET = st.sampled_from([*TAGS, *TAGS, "A OR B", "*", '"<x>"', '"<x>"i', "<suffix:x>", "STAART"])
TEST = st.builds("({}{} {})".format, st.sampled_from(["", "", "NOT "]), st.integers(-1, 1), SET)
RULE = st.builds(
    "{} -> {} {} {} ;".format,
    st.sampled_from([*TAGS, "*"]),
    st.sampled_from(TAGS),
    st.sampled_from(["", "", "IMMEDIATE"]),
    st.lists(TEST, max_size=2).map(" ".join),
)
CROWDED = st.lists(RULE, min_size=2, max_size=6).map("\n".join)
SHORT = [
    [*tokens]
    for length in (1, 2, 3)
    for tokens in product(product(["x", "y"], [*TAGS, "OTHER"]), repeat=length)
]


def of_transformations(rules, lexicon):
    return map(lists.Prover(rules, lexicon, Budget()).proof, range(len(rules)))


def of_constraints(grammar, lexicon):
    prover = constraints.Prover(grammar, lexicon, Budget())
    return map(prover.proof, range(len(grammar.constraints)))


def faults(proofs):
    return {p.rule: (p.fault.value, *p.causes) for p in proofs if p}


def tags_after(rules, tokens):
    return reference.apply(rules, [t[0] for t in tokens], [t[1] for t in tokens], LEXICON)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A -> B IF (1 C) (1 B) ;", {0: ("contradictory",)}),
        ("A -> B IF (20 C) (NOT 19..21 C) ;", {0: ("contradictory",)}),
        ('A -> B IF (0 "<the>") (0 <suffix:ing>) ;', {0: ("contradictory",)}),
        ("A -> B IF (0 <suffix:ed>) (0 <suffix:ing>) ;", {0: ("contradictory",)}),
        ("A -> B IF (-1 >>>) (-2 C) ;", {0: ("contradictory",)}),
        ("A -> B IF (0 <given:x>) (0 <given:y>) ;", {0: ("contradictory",)}),
        ('A -> B IF (0 <given:x>) (0 "<x>") ;', {}),
        ("A -> A ;", {0: ("contradictory",)}),
        ("A -> B IF (-1 C) ; A -> D IF (-1 C) (1 C) ;", {1: ("dead", 0)}),
        ("A -> B IF (-2..-1 C) ; D -> E ; A -> D IF (-2 C) ;", {2: ("dead", 0)}),
        ("A -> B IF (1 C) ; A -> D IF (NOT 1 C) ; E -> F IF (1 A) ;", {2: ("dead", 0, 1)}),
        ('A -> B IF (0 "<the>"i) ; A -> C IF (0 "<The>") ;', {1: ("dead", 0)}),
        ("A -> B IF (-1 C) ; D -> C IF (1 A) ; A -> B IF (-1 C) ;", {}),
        ("A -> B IF (-1 B) ; A -> B IF (-1 B) ;", {}),
        ("A -> B IMMEDIATE IF (-1 B) ; A -> B IF (-1 B) ;", {1: ("dead", 0)}),
        ("A -> B IF (-1 C) ; D -> E IF (1 D) ; B -> A IF (-1 C) ;", {0: ("undone", 2)}),
        ("A -> B IF (-1 C) ; B -> D ;", {0: ("overwritten", 1)}),
        ("A -> B IF (-1 C) ; B -> A IF (-1 C) (1 C) ;", {}),
    ],
)
def test_what_is_proved_of_transformations(text, expected):
    assert faults(of_transformations(transformations(text, "f"), {})) == expected


def test_a_long_list_is_taken_in_blocks_that_overlap():
    lines = [f'T{n} -> U IF (1 "<w>") ;' for n in range(500)]
    lines[310] = lines[290]
    assert faults(of_transformations(transformations("\n".join(lines), "f"), {})) == {
        310: ("dead", 290)
    }


def test_what_is_proved_of_random_transformations_is_so():
    seen = set()

    @settings(max_examples=150)
    @given(CROWDED | rule_lists(SPELLING + LEXICAL), st.integers())
    def holds(text, seed):
        rules, random = transformations(text, "f", TAGS), Random(seed)
        for number, fault, causes in filter(None, of_transformations(rules, LEXICON)):
            seen.add(fault)
            for tokens in random.sample(SHORT, 60) + random_sentences(random, 40):
                before, after = (tags_after(rules[:n], tokens) for n in (number, number + 1))
                changed = [at for at, tag in enumerate(after) if tag != before[at]]
                if fault in (Fault.DEAD, Fault.CONTRADICTORY):
                    assert not changed
                else:
                    later = tags_after(rules[: causes[-1] + 1], tokens)
                    assert all(later[at] != after[at] for at in changed)
                    assert fault is not Fault.UNDONE or all(later[a] == before[a] for a in changed)

    holds()
    assert seen == set(Fault)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A -> B IF (1..2 C) ;", "A -> B IF (1 C) ; A -> B IF (2 C) ;"),
        ("A -> B IF (1 C) ; D -> E IF (-1 F) ;", "D -> E IF (-1 F) ; A -> B IF (1 C) ;"),
        ("A -> B IMMEDIATE IF (-1 A) ;", "A -> B IMMEDIATE IF (NEGATE NOT -1 A) ;"),
        ("A -> B IF (1 C) ; A -> B IF (1 C) ;", "A -> B IF (1 C) ;"),
        ("A -> B IF (1 C) ; B -> A ;", "B -> A ;"),
        ('A -> B IF (0 "<x>"i OR "<X>") ;', 'A -> B IF (0 "<x>"i) ;'),
        ("", "A -> B IF (1 C) (1 D) ;"),
    ],
)
def test_lists_that_agree_are_proved_to(old, new):
    assert equivalence.compare(transformations(old, "a"), transformations(new, "b"), {}).equivalent


@pytest.mark.parametrize(
    ("old", "new", "length"),
    [
        ("A -> B IF (-1 A) ;", "A -> B IMMEDIATE IF (-1 A) ;", 3),
        ("A -> B IF (-9 C) ;", "", 10),
        ('A -> B IF (0 "<The>") ;', 'A -> B IF (0 "<the>"i) ;', 1),
        ('A -> B IF (1 "<[0-9]+th>"r) ;', "A -> B IF (1 <suffix:th>) (1 <shape:lower>) ;", 2),
        ('A -> B IF (1 "<q[0-9]{3}>"r) ;', "", 2),
        ("* -> A IF (0 (*) - A) ;", "", 1),
    ],
)
def test_lists_that_differ_get_a_shortest_input(old, new, length):
    old, new = transformations(old, "a"), transformations(new, "b")
    verdict = equivalence.compare(old, new, {})
    assert (verdict.equivalent, verdict.safe, len(verdict.example)) == (False, length - 1, length)
    assert tags_after(old, verdict.example) != tags_after(new, verdict.example)


def test_what_cannot_be_decided_runs_out_of_budget():
    old, new = (transformations(f'A -> B IF (0 "<{p}>"r) ;', "f") for p in ("aa?", "a|aa"))
    assert equivalence.compare(old, new, {}, budget=2_000).equivalent is None


def test_verdicts_on_random_lists_agree_with_trying_every_short_input():
    seen = set()

    @settings(max_examples=60)
    @given(CROWDED, RULE, st.integers())
    def holds(text, line, seed):
        old, random = transformations(text, "f", TAGS), Random(seed)
        new = [*old]
        new.insert(random.randrange(len(new)), new.pop(random.randrange(len(new))))
        new[random.randrange(len(new)) : 0] = transformations(line, "f") * random.randrange(2)
        verdict = equivalence.compare(old, new, LEXICON, budget=10_000)
        seen.add(verdict.equivalent)
        if verdict.example:
            assert tags_after(old, verdict.example) != tags_after(new, verdict.example)
        for tokens in SHORT + random_sentences(random, 30):
            if verdict.equivalent or len(tokens) <= verdict.safe:
                assert tags_after(old, tokens) == tags_after(new, tokens)

    holds()
    assert seen >= {True, False}


@pytest.mark.parametrize(
    ("text", "in_model", "on_stream"),
    [
        ("REMOVE (A) (1 (B)) (NOT 1 (B)) ;", {0: ("contradictory",)}, {0: ("contradictory",)}),
        ("REMOVE (A) (1C (B)) (1 (C)) ;", {0: ("contradictory",)}, {}),
        ("REMOVE (A) (1* (B)) (NEGATE 1* (B)) ;", {0: ("contradictory",)}, {0: ("contradictory",)}),
        ("SELECT (A) (0C (A)) ;", {0: ("contradictory",)}, {0: ("contradictory",)}),
        (
            "REMOVE (A) (-1 (B)) ; REMOVE (A) (-1C (B)) (1 (C)) ;",
            {1: ("dead", 0)},
            {1: ("dead", 0)},
        ),
        ("SELECT (A) (-1* (B)) ; SELECT (C) (0 (A)) (-1* (B)) ;", {1: ("dead", 0)}, {}),
        ("REMOVE (A) (-1C (B)) ; REMOVE (C) ; REMOVE (A) (-1C (B)) ;", {}, {}),
    ],
)
def test_what_is_proved_of_constraints(text, in_model, on_stream):
    assert faults(of_constraints(parse(text, "f", TAGS).grammar, LEXICON)) == in_model
    assert faults(of_constraints(parse(text, "f").grammar, None)) == on_stream


@pytest.mark.parametrize(
    "text",
    [
        "REMOVE (a) ; ADD (a) (b) ; REMOVE (a) ;",
        "REMOVE (a) ; SECTION REMOVE (a) ; ADD (a) (b) ; REMOVE (c) ;",
        "SECTION REMOVE (a) (1 (d)) ; REMOVE (a) (1 (d)) ; REMCOHORT (e) ;",
        "SECTION ADD (a) (b) ; REMOVE (a) (1 (d)) ; REMOVE NOITERATE (e) ; UNMAP (c) ; "
        "AFTER-SECTIONS REMOVE (a) (1 (d)) ;",
    ],
)
def test_a_rule_that_writes_tags_may_bring_another_to_life(text):
    assert faults(of_constraints(parse(text, "f").grammar, None)) == {}


def crowded_grammar(maker):
    """Random rules, each perhaps followed somewhere by itself with one more test."""
    lines = maker.grammar().split("\n")
    for line in [line for line in lines if line.startswith(("REMOVE", "SELECT"))]:
        more = maker.random.choice(["", f"({maker.test()})"])
        lines.insert(maker.random.randint(lines.index(line) + 1, len(lines)), f"{line[:-1]}{more};")
    return "\n".join(lines)


class Acted(Observer):
    """The lines of the rules that the reference interpreter has seen act."""

    def __init__(self):
        self.lines, self.rules = set(), []

    def begin_attempt(self, rule, cohort, windows):
        self.rules.append(rule)
        return True

    def end_attempt(self, acted, windows):
        rule = self.rules.pop()
        if acted and rule.action.name != "IFF":
            self.lines.add(rule.location.line)


def lines_that_act(grammar, text, **options):
    options, acted = Options(**options), Acted()
    if grammar.arguments:
        options = options.with_arguments(grammar.arguments, grammar.overrides)
    cohorts = [item for item in Cg(grammar, options, "").read(text) if isinstance(item, Cohort)]
    try:
        list(Interpreter(grammar, options, observer=acted).run(cohorts))
    except TagloomError as error:
        if "changing a window" not in error.cause:
            raise
    return acted.lines


BEFORE_C = "REMOVE (a) (1 (c)) ;"
# The last rule is dead or contradictory without what stands in [], and acts with it. A cohort has
# a reading for each of its letters.
REVIVED = [
    ("[JUMP (on) (*) ;] REMOVE (a) ; ANCHOR on ;", "REMOVE (a) ;", "ab"),
    ("[PROTECT (b) ;] SELECT (a) OR (c) ;", "REMOVE (a) (NEGATE 0C (a) OR (c)) ;", "abc"),
    ("REMOVE (a) ; [RESTORE (a) (b) ;]", "REMOVE (a) ;", "ab"),
    ("REMOVE (a) ; [COPY (a) (b) ;]", "REMOVE (a) ;", "ab"),
    ("[WITH (c) {] REMOVE (a) ; [} ;]", "REMOVE (a) ;", "ab"),
    (BEFORE_C + "[SWITCH (d) WITH (1 (c)) ;]", BEFORE_C, "ab d c"),
    (BEFORE_C + "[MOVE (c) AFTER (-2 (a)) ;]", BEFORE_C, "ab d c"),
    (BEFORE_C + "[COPYCOHORT (x) (c) TO AFTER (-2 (a)) ;]", BEFORE_C, "ab d c"),
    ('REMOVE (a) ; [SPLITCOHORT ("<n>" "n" a "n" b) (c) ;]', "REMOVE (a) ;", "c"),
    ('REMOVE (a) ; [MERGECOHORTS ("<n>" "n" a "n" b) (c) WITH (1 (d)) ;]', "REMOVE (a) ;", "c d"),
    ("REMOVE (a) (1[A] (c)) ;", "REMOVE (a) (1 (c)) ;", "ab c"),
    ("REMOVE (a) ;", "REMOVE (b) (1[D] (a)) (NOT 1 (a)) ;", "bc ac"),
    ("REMOVE [DELAYED] (a) ;", "REMOVE (b) (1[d] (a)) (NOT 1 (a)) ;", "bc ac"),
    ("REMOVE [IGNORED] (a) ;", "REMOVE (b) (1[I] (a)) (NOT 1 (a)) ;", "bc ac"),
    ("", "REMOVE (a) (NOT 0[t] (a)) ;", "ab"),
    ("", "REMOVE (*) (0[t] (a)) ;", "ab"),
    ("SELECT (a) OR (b) ;", "SELECT (a) OR (b) (0[T] (a)) ;", "ab"),
    ("", r"REMOVE (/^\(.\)$/r) (0C (/^\(.\)$/r)) [(1 (VSTR:$1))] ;", "ab a"),
    ("REMOVE (a) (0 ([VAR:]v)) ; [SETVARIABLE (v) (1) (*) ;]", "REMOVE (a) (0 ([VAR:]v)) ;", "ab"),
    ('PARENTHESES = ("<l>" "<r>") ; REMOVE [ENCL_INNER] (a) ;', "REMOVE (a) ;", "ab"),
    ("REMOVE (<W[=MAX]>) ;", "REMOVE (<W[=MAX]>) ;", "123"),
    ("", "REMOVE (a) (1 (c) [+ (*) - _TARGET_]) (NOT 1 (c) [+ _TARGET_]) ;", "ab c"),
    ("", "REMOVE [REMEMBERX] (a) (0 (*) [+ _MARK_]) (1[X] (*)) (NOT 0 (*) [+ _MARK_]) ;", "ab c"),
]


@pytest.mark.parametrize(("before", "last", "cohorts"), REVIVED)
def test_a_rule_that_a_construct_brings_to_life_is_not_called_dead(before, last, cohorts):
    text = f"{before}\n{last}"
    plain = parse(re.sub(r"\[.*?\]", "", text), "g").grammar
    assert len(plain.constraints) - 1 in faults(of_constraints(plain, None))

    grammar, stream = parse(re.sub(r"[][]", "", text), "g").grammar, ""
    for letters in cohorts.split():
        tags = [f"<W:{letter}>" if letter.isdecimal() else letter for letter in letters]
        stream += '"<w>"\n' + "".join(f'\t"w" {tag}\n' for tag in tags)
    assert 2 in lines_that_act(grammar, stream)
    assert len(grammar.constraints) - 1 not in faults(of_constraints(grammar, None))


@pytest.mark.parametrize(
    ("kind", "features", "examples"),
    [
        (Maker, "static edges links negate alternatives iff", 60),
        (Maker, "scans sections edits substitute cohorts options", 60),
        (Maker, "unification templates levels merged marks origins links spans scans", 60),
        (ActionMaker, "attach hidden variables blocks copy jump protect", 40),
        (ActionMaker, "sections enclosures parentheses move clone merge split", 120),
        (MatchingMaker, "extremes magic basic active removed jumps bags links negate iff", 40),
    ],
)
def test_a_constraint_that_is_called_dead_never_acts_on_a_stream(kind, features, examples):
    seen = set()

    # Few grammars have a proof, so the seeds are fixed, and known to include some that do.
    for seed in range(examples * settings().max_examples // 50):
        stops, version = bool(seed & 2), CG3_VERSIONS[seed & 1]
        maker = kind(Random(seed), features)
        grammar = parse(crowded_grammar(maker), "g").grammar
        if proved := list(filter(None, of_constraints(grammar, None))):
            text = maker.stream(60)
            acted = lines_that_act(grammar, text, no_pass_origin=stops, cg3_version=version)
            dead = {grammar.constraints[proof.rule].location.line for proof in proved}
            assert not acted & dead
            seen.update(proof.fault for proof in proved if acted)

    # Most of the newer rule types keep any rule from being called dead, and leave contradictions.
    assert seen if kind is ActionMaker else Fault.DEAD in seen


def test_a_constraint_that_is_called_dead_changes_nothing_in_a_model():
    seen = set()
    sets = st.sampled_from([*TAGS, "A OR B", "*", '"<x>"', '"<x>"i', ">>>", "<<<", "<can:B>"])
    place = st.sampled_from(["-1", "0", "1", "-1C", "0C", "1C", "NOT 1", "NOT -1", "1*", "-1..1"])
    tests = st.lists(st.builds("({} {})".format, place, sets), max_size=2).map(" ".join)
    kind = st.sampled_from(["SELECT", "REMOVE", "REMOVE", "IFF", "SECTION REMOVE"])
    rule = st.builds("{} {} {} ;".format, kind, sets, tests)

    @given(st.lists(rule, min_size=2, max_size=6), st.integers())
    def holds(lines, seed):
        grammar, random = parse("\n".join(lines), "g", TAGS).grammar, Random(seed)
        proved = {p.rule: p.fault for p in of_constraints(grammar, LEXICON) if p}
        seen.update(proved.values())
        alive = tuple(r for n, r in enumerate(grammar.constraints) if n not in proved)
        for _ in range(30 * bool(proved)):
            words = random.choices(["x", "X", "xs"], k=random.randint(1, 5))
            readings = [random.sample(TAGS, random.randint(1, 3)) for _ in words]
            assert sentence.narrow(grammar, words, readings, LEXICON) == sentence.narrow(
                replace(grammar, constraints=alive), words, readings, LEXICON
            )

    holds()
    assert seen == {Fault.DEAD, Fault.CONTRADICTORY}


def test_the_suspects_are_the_last_rules_whose_clues_a_rule_names():
    random = Random(0)
    kinds = random.choices(["SELECT", "REMOVE", "ADD (x)"], [20, 20, 1], k=150)
    sets = ["(a)", "(b)", "(a b) OR (c)", "(*)", "(*) - (d)"]
    lines = [f"{kind} {random.choice(sets)} (1 {random.choice(sets)}) ;" for kind in kinds]
    grammar = parse("\n".join(lines), "g").grammar
    rules, expected, earlier = grammar.constraints, [], []
    for number, (kind, rule) in enumerate(zip(kinds, rules, strict=True)):
        earlier = [] if kind == "ADD (x)" else earlier
        likely = [n for n, clues in earlier if all(clue & {*atoms(rule)} for clue in clues)]
        expected.append(likely[-suspects.MOST_SUSPECTS :])
        parts = [*rule.tests, *[rule.target] * (kind == "REMOVE")]
        clues = [*filter(None, ({*atoms(part)} - {AnyToken()} for part in parts))]
        earlier += [(number, clues)] * (kind != "ADD (x)")
    assert suspects.suspects(rules, suspects.only_prune(grammar), Catalogue()) == expected
    assert max(map(len, expected)) == suspects.MOST_SUSPECTS


def test_no_proof_is_lost_by_excusing_suspects(monkeypatch):
    random = Random(0)
    sets = ["(a)", "(b)", "(a) OR (b)", "(a) - (b)", "(*)", "(>>>)"]
    places = ["1", "0", "1C", "NOT 1", "NOT -1", "NOT 2", "1*", "NEGATE 1*", "1**"]

    def rule():
        tests = (f"({random.choice(places)} {random.choice(sets)})" for _ in range(2))
        kind = random.choice(["SELECT", "REMOVE", '"<w>" REMOVE', "IFF"])
        return f"{kind} {random.choice(sets[:2])} {' '.join(tests)} ;"

    def proved():
        return [{p.rule: p.fault for p in of_constraints(g, None) if p} for g in grammars]

    grammars = [parse("\n".join(rule() for _ in range(12)), "g").grammar for _ in range(15)]
    with_excuses = proved()
    monkeypatch.setattr(constraints.Prover, "_unexcused", lambda self, n, _: self._suspects[n])
    assert with_excuses == proved()
    assert any(Fault.DEAD in found.values() for found in with_excuses)


def test_a_rule_is_called_contradictory_whenever_no_two_readings_pass_its_tests():
    """Each rule has two tests, so two readings are as many as a cohort can need."""
    random, seen = Random(0), set()
    sets = ["(a)", "(a b)", "(a) OR (b)", "(a) - (b)", "(*) - (a)", "(*) - (a b)", "(*)"]
    kinds = ["", "a", "b", "a b"]
    target = '"<t>"\n\t"t" x\n\t"t" y\n'
    text = "".join(
        f'{target}"<w>" {static}\n\t"w" {one}\n\t"w" {other}\n'
        for static, one, other in product(kinds, repeat=3)
        if one <= other
    )
    for _ in range(25):
        tests = [f"({random.choice(['1', '1C', 'NOT 1'])} {random.choice(sets)})" for _ in range(2)]
        grammar = parse(f"REMOVE (x) (1 (*)) {' '.join(tests)} ;", "g").grammar
        is_proved = bool(faults(of_constraints(grammar, None)))
        assert is_proved != bool(lines_that_act(grammar, text)), tests
        seen.add(is_proved)
    assert seen == {True, False}
