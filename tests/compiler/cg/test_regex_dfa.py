import io
import re
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

import tagloom
from tagloom.compiler.cg.regex_dfa import automata
from tagloom.runtime.cg.tag_patterns import Match, Pattern

CHARACTERS = st.sampled_from([*"abAsßé.", "[a-s]", "[^a]", r"\p{Lu}", r"\w", r"\.", "[[:upper:]]"])
REPEATS = st.sampled_from(["*", "+", "?", "{2}", "{0,2}", "{2,}", "{1,3}", "+?", "*+"])
EXPRESSIONS = st.recursive(
    CHARACTERS | st.sampled_from(["^", "$", "(?!a)"]),
    lambda inner: (
        st.builds("{}{}".format, inner, inner)
        | st.builds("{}|{}".format, inner, inner)
        | st.builds("({}){}".format, inner, REPEATS)
        | st.builds("{}{}".format, CHARACTERS, REPEATS)
    ),
    max_leaves=6,
)
TAGS = st.lists(st.text("aaabAsSßéÉ.😀", min_size=1, max_size=5), min_size=25, max_size=25)


@settings(max_examples=max(settings().max_examples, 150))
@given(st.lists(st.tuples(EXPRESSIONS, st.sampled_from(["r", "ri"])), max_size=3), TAGS)
def test_the_automata_match_what_the_regex_module_does(tmp_path, expressions, tags):
    grammar = "SECTION\n"
    for number, (text, flags) in enumerate(expressions):
        for name, form in (("whole", f"^(?:{text})$"), ("part", text)):
            escaped = re.sub(r"[\\()]", r"\\\g<0>", form)
            grammar += f"ADD (@{name}{number}) (/{escaped}/{flags}) ;\n"
    (tmp_path / "g").write_text(grammar, "utf-8")
    stream = "".join(f'"<_>"\n\t"_" {tag}\n' for tag in tags).encode()
    outputs = [io.BytesIO(), io.BytesIO()]
    for reference, out in enumerate(outputs):
        tagloom.apply(tmp_path / "g", io.BytesIO(stream), out, reference=bool(reference))
    assert outputs[0].getvalue() == outputs[1].getvalue()


def test_only_plain_expressions_get_an_automaton():
    texts = [r'^"<\p{Lu}[a-z]{0,4}(x|y)*>"$', r"(a)\1", "a(?=b)", r"\ba", "(a|b)*a(a|b){20}$"]
    starts, _, _ = automata([Pattern(Match.TAG, text) for text in texts])
    assert [start >= 0 for start in starts] == [True, False, False, False, False]


def test_automata_whose_product_is_too_large_to_keep_still_match(write):
    wanted = [(letter, back) for letter in "abc" for back in range(9)]
    grammar = "".join(f"ADD (<{a}{n}>) (/^x.*{a}.{{{n}}}$/r) ;\n" for a, n in wanted)
    random, out = Random(0), io.BytesIO()
    tags = ["x" + "".join(random.choices("abc", k=30)) for _ in range(2000)]
    stream = "".join(f'"<_>"\n\t"_" {tag}\n' for tag in tags)
    tagloom.apply(write("g", grammar), io.BytesIO(stream.encode()), out)
    assert re.findall(r"\t.*", out.getvalue().decode()) == [
        f'\t"_" {tag}' + "".join(f" <{a}{n}>" for a, n in wanted if tag[~n] == a) for tag in tags
    ]
