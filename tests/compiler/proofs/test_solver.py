"""The SAT solver against truth tables, PicoSAT, and formulas whose answers are known."""

from itertools import combinations, product
from random import Random

import pycosat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagloom.compiler.proofs.solver import Solver

PLENTY = 1_000_000
LITERALS = st.lists(st.sampled_from([n for n in range(-6, 7) if n]), max_size=4)
ROWS = [set(row) for row in product(*((n, -n) for n in range(1, 7)))]


def solver_of(clauses):
    solver = Solver()
    for clause in clauses:
        solver.add(clause)
    return solver


def check(solver, clauses, assumptions, is_satisfiable):
    answer = solver.solve(assumptions, PLENTY)
    assert answer is is_satisfiable([*clauses, *([one] for one in assumptions)])
    if answer:
        true = solver.model()
        assert true.issuperset(assumptions)
        assert not any(-literal in true for literal in true)
        assert not any(map(true.isdisjoint, clauses))
    else:
        assert solver.core() <= set(assumptions)
        assert not is_satisfiable([*clauses, *([one] for one in solver.core())])
    return answer


def by_table(clauses):
    return any(not any(map(row.isdisjoint, clauses)) for row in ROWS)


def by_picosat(clauses):
    return pycosat.solve(clauses) != "UNSAT"


@given(st.lists(st.tuples(st.lists(LITERALS.filter(bool), max_size=5), LITERALS), max_size=6))
def test_questions_between_clauses_agree_with_a_truth_table(steps):
    solver, clauses = Solver(), []
    for more, assumptions in steps:
        for clause in more:
            solver.add(clause)
        clauses += more
        check(solver, clauses, assumptions, by_table)


def test_hard_random_formulas_agree_with_picosat():
    random, answers = Random(0), []

    def literals(count, size):
        return [random.choice((n, -n)) for n in random.sample(range(1, size + 1), count)]

    for size in (20, 40, 60, 80, 100, 150):
        clauses = [literals(3, size) for _ in range(int(4.1 * size))]
        solver = solver_of(clauses)
        answers += [check(solver, clauses, literals(n % 6, size), by_picosat) for n in range(20)]
    assert min(answers.count(True), answers.count(False)) > 20


def test_it_gives_up_at_its_limit_and_then_goes_on_through_many_forgotten_clauses():
    """Nine pigeons fit into eight holes only if the last may stay out."""
    places, may_stay_out = [range(8 * n + 1, 8 * n + 9) for n in range(9)], 100
    clauses = [*places[:-1], [*places[-1], may_stay_out]]
    clauses += [[-a, -b] for hole in zip(*places, strict=True) for a, b in combinations(hole, 2)]
    solver = solver_of(clauses)
    assert solver.solve([-may_stay_out], 5000) is None
    assert (solver.solve([99, -may_stay_out], PLENTY), solver.core()) == (False, {-may_stay_out})
    assert solver.solve([], PLENTY) is True
    assert not any(map(solver.model().isdisjoint, clauses))


def test_an_empty_clause_rules_everything_out():
    solver = solver_of([[1, 2], []])
    assert (solver.solve([1], PLENTY), solver.core()) == (False, set())


@pytest.mark.parametrize("number", [0, 1 << 28, -(1 << 31)])
def test_what_is_no_literal_is_refused(number):
    with pytest.raises(ValueError, match="not a literal"):
        Solver().add([number])
