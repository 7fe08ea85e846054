"""A cohort that would be written as it was read is copied, and any other is still rendered."""

import random

import pytest
from random_grammars import applied

GRAMMAR = 'DELIMITERS = "<.>" ; SOFT-DELIMITERS = "<,>" ; SELECT (a) (1 (b)) ;'
TAGS = [*"abcabcabc", "@m", "@n", "<<<", ">>>", "long" * 9]


def cohort(rng):
    form = rng.choice([*"uuvvw.,", "x y", "long" * 5])
    lines = [f'"<{form}>"' + rng.choice([""] * 9 + [" s", " "])]
    for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 3, 18])):
        base = rng.choice(["p", "p", "q", f"<{form}>", f"r{rng.randrange(99)}"])
        tags = rng.choices(TAGS, k=rng.randrange(4))
        lines.append("\t" + rng.choice([" "] * 9 + ["  ", "\t"]).join([f'"{base}"', *tags]))
    if len(lines) > 1:
        lines += rng.choice([[]] * 9 + [['\t\t"sub" a'], [' "p" b'], ["text"], ["text" * 9], [""]])
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("options", [{}, {"trace": True}, {"unique_tags": True}])
def test_cohorts_come_out_as_the_interpreter_writes_them(write, options):
    rng = random.Random(len(str(options)))
    cohorts = [cohort(rng) for _ in range(100)]
    text, path = "".join(cohorts + rng.choices(cohorts, k=100)), write("g.cg3", GRAMMAR)
    output = applied(path, text, **options)
    assert output == applied(path, text, reference=True, **options)
    assert 10 < sum(one in output for one in cohorts) < 90
