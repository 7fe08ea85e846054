"""The short cuts for a new tag, reading or variable string lead where the interpreter does."""

import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_grammars import applied


def stream(readings):
    return "".join(f'"<w>"\n\t{reading}\n' for reading in readings)


@settings(max_examples=max(settings().max_examples // 10, 5))
@given(st.integers(0, 1 << 32))
def test_sets_of_sets_however_deep_and_wide(tmp_path, seed):
    """Enough gates for several words in a tier, and some with more inputs than a word has bits."""
    chance, tags = random.Random(seed), [f"t{n}" for n in range(140)]
    sets = [f"({' '.join(tags[: chance.randint(1, 140)])})" for _ in range(4)]
    sets += [f"({' '.join(chance.sample(tags[:9], chance.randint(1, 3)))})" for _ in range(40)]
    grammar, sets = "", [*sets, "(*)"]
    for n in range(50):
        grammar += (
            f"SET S{n} = {chance.choice([' + ', ' - ', ' OR ']).join(chance.sample(sets, 2))} ;\n"
        )
        sets.append(f"S{n}")
    grammar += "".join(f"ADD (in{n}) {members} ;\n" for n, members in enumerate(sets))
    readings = [chance.sample(tags[:9], chance.randint(0, 7)) for _ in range(6)]
    readings += [tags, *(chance.sample(tags, 139) for _ in range(2))]
    path, text = tmp_path / "g", stream(f'"w" {" ".join(own)}' for own in readings)
    path.write_text(grammar)
    assert applied(path, text) == applied(path, text, reference=True)


def test_a_string_that_ignores_case_matches_what_folds_to_it(write):
    letters = [c for c in map(chr, range(0xA1, 0x2C00)) if c.casefold() != c or c.upper() != c]
    wanted = {letter.casefold() for letter in letters[::2]}
    grammar = "LIST Folded = " + " ".join(f'"x{text}"i' for text in wanted) + " ; ADD (in) Folded ;"
    output = applied(write("g", grammar), stream(f'"X{letter}"' for letter in letters))
    assert re.findall('"X(.)" in', output) == [c for c in letters if c.casefold() in wanted]


@settings(max_examples=max(settings().max_examples // 2, 20))
@given(
    st.lists(
        st.sampled_from(['"(.*)"', '"é(.+)"', r'"(.*)\\.a"', '"(a*).*"', '"<(.*)>"']),
        min_size=1,
        max_size=2,
    ),
    st.lists(
        st.sampled_from(["$1", "$2", "$0", "$", "a", "é", r"\\", ".", "%u"]), min_size=1, max_size=4
    ),
    st.sampled_from(['"{}"v', "<{}>v", "VSTR:{}"]),
    st.lists(st.text("aé.\\$1:", max_size=4), min_size=12, max_size=12),
)
def test_variable_strings_are_filled_alike(tmp_path, patterns, pieces, shape, lemmas):
    target, string = " ".join(f"{p}r" for p in patterns), shape.format("".join(pieces))
    path = tmp_path / "g"
    path.write_text(
        f"ADD (seen) ({target}) IF (0* ({string})) ; ADD ({string}) ({target}) ;", "utf-8"
    )
    text = stream(
        f'"{start}{lemma}{end}"' for lemma in lemmas for start, end in [("", "a"), ("é", ".a")]
    )
    assert applied(path, text) == applied(path, text, reference=True)


@pytest.mark.parametrize("like_cg3", [False, True])
def test_usual_lines_are_read_as_any_others(write, like_cg3):
    """A space at its end keeps a line from the reader's short cut, and changes nothing else."""
    chance = random.Random(0)
    pieces = [
        *"aaaaé   ",
        "bbbbbbb",
        "cccccccc",
        '"',
        "\\",
        "\t",
        "\xa0",
        "\u2003",
        "«",
        "@m",
        "\0",
    ]

    def some(most):
        return "".join(chance.choices(pieces, k=chance.randint(0, most)))

    lines = []
    for _ in range(1500):
        lines += [f'"<w{some(2)}>"', '\t"l" x']
        lines += [f'{indent}"l{some(2)}" {some(24)}z' for indent in ("\t", "\t\t")]
    path = write("g", "ADD (in) (a) OR (bbbbbbba) OR (ccccccccbbbbbbb) OR (cccccccccccccccc) ;")
    usual, spaced = (
        applied(path, end.join([*lines, ""]), like_cg3=like_cg3) for end in ("\n", " \n")
    )
    assert " in" in usual
    assert usual.replace(" \n", "\n") == spaced.replace(" \n", "\n")
    if not like_cg3:
        text = "\n".join([*lines[:800], ""])
        assert applied(path, text) == applied(path, text, reference=True)


@pytest.mark.parametrize("like_cg3", [False, True])
def test_what_only_looks_like_the_next_unit_is_text(write, like_cg3):
    chance = random.Random(0)
    units = [f"^w{n}/l<x>/l<y>$" for n in range(20)]
    between = [" ", " ", "", "\n", "[^]", "[^w1/l<x>/l<y>$]", r"\^", "[$]", "[[b]]"]
    pairs = [(chance.choice(units), chance.choice(between)) for _ in range(1000)]
    text = "".join(unit + blank for unit, blank in pairs)
    output = applied(write("g", "REMOVE (y) ;"), text, input_format="apertium", like_cg3=like_cg3)
    assert output == "".join(unit.replace("/l<y>", "") + blank for unit, blank in pairs)
