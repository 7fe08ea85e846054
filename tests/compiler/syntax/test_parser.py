import pytest
from harness import TAGS, rule_lists, transformations
from hypothesis import given
from hypothesis import strategies as st

from tagloom import TagloomError
from tagloom.compiler.rules import (
    AnyOf,
    Context,
    Tag,
    Transformation,
    WordTest,
    WordTestKind,
    atoms,
)
from tagloom.compiler.syntax.printer import rule_text


def test_one_run_reports_every_broken_statement():
    with pytest.raises(TagloomError, match=r"(?s)f:1:.*f:3:"):
        transformations("A -> ;\nA -> B ;\nA -> Z ;", "f", TAGS)


def test_sets_comments_names_and_letter_case():
    (rule,) = transformations("#> a/A\nA->:mine B if (-1 Both) ; # why\nlist Both = A B ;", "f")
    assert rule == Transformation(Tag("A"), "B", (Context(-1, -1, AnyOf((Tag("A"), Tag("B")))),))
    assert (rule.name, str(rule.location)) == ("mine", "f:2:1")


@pytest.mark.parametrize("tag", ["PRP$", ",", "''", "``", "-LRB-", "\\#", '"#"', "$", ".", ":"])
def test_every_penn_tag_can_be_written(tag):
    name = tag.strip('\\"')
    expected = Transformation(Tag(name), name, (Context(1, 1, Tag(name)),))
    assert transformations(f"{tag} -> {tag} IF (1 {tag}) ;", "f") == [expected]


AWKWARD = st.text('aA#"\\();<>-+|*=$ri/:', min_size=1, max_size=5)


@given(AWKWARD | st.sampled_from(["OR", "if", "STAART", ">>>", "<known>"]), AWKWARD)
def test_any_tag_and_word_survive_printing(tag, word):
    asks = (
        WordTest(WordTestKind.FORM, word),
        WordTest(WordTestKind.SUFFIX, word),
        WordTest(WordTestKind.CLASS, tag),
        Tag(tag),
    )
    rule = Transformation(Tag(tag), tag, tuple(Context(1, 1, kind) for kind in asks))
    assert transformations(rule_text(rule), "f", [tag]) == [rule]


@pytest.mark.parametrize(
    "form",
    [
        "{} -> B ;",
        "{}->B ;",
        "{}\n-> B ;",
        "{} -> B\nIF (1 C) ;",
        "{}\nOR C -> B ;",
        "{} OR\nC -> B ;",
    ],
)
@pytest.mark.parametrize("tag", ["A=", "Case=Nom", "NOUN|Case=Nom"])
def test_a_source_with_an_equals_sign_is_no_pattern(form, tag):
    (rule,) = transformations(form.format(tag), "f")
    assert Tag(tag) in atoms(rule.source)
    assert rule.target == "B"


@given(rule_lists())
def test_printed_rules_parse_to_the_same_rules(text):
    rules = transformations(text, "f")
    assert transformations("\n".join(map(rule_text, rules)), "f") == rules


@given(rule_lists(most=2), st.data())
def test_damaged_rules_never_give_another_kind_of_error(text, data):
    at = data.draw(st.integers(0, len(text)))
    text = text[:at] + data.draw(st.sampled_from(["", *'()";\\#\n= '])) + text[at + 1 :]
    try:
        outcome = all(isinstance(rule, Transformation) for rule in transformations(text, "f"))
    except TagloomError as error:
        outcome = error.location.column > 0
    assert outcome
