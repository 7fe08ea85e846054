import pytest

from tagloom import TagloomError
from tagloom.compiler.syntax.parser import parse
from tagloom.compiler.syntax.rule_file import read_rules


def test_a_keyword_can_be_the_tag_that_a_transformation_starts_from():
    file = parse("ADD -> NN ;\nEND OR MAP -> NN ;\nSECTION -> NN ;", "g")
    assert (len(file.transformations), file.grammar) == (3, None)


def test_an_included_rule_keeps_its_own_place(write):
    write("sub/sets.cg3", "LIST A = a ;\nREMOVE A ;")
    write("sub/rules.cg3", "INCLUDE STATIC sets.cg3 ;\n\nSELECT A ;")
    (rule,) = read_rules(write("g.cg3", "SECTION\nINCLUDE sub/rules.cg3 ;")).grammar.constraints
    assert (rule.section, rule.location.line) == (1, 3)
    assert rule.location.file.endswith("rules.cg3")


def test_a_file_cannot_include_itself(write):
    write("b.cg3", "\nINCLUDE a.cg3 ;")
    with pytest.raises(TagloomError, match=r"b\.cg3:2:9: a\.cg3 includes itself"):
        read_rules(write("a.cg3", "INCLUDE b.cg3 ;"))


def test_includes_are_limited_in_depth(write):
    paths = [write(f"{n}.cg3", f"INCLUDE {n + 1}.cg3 ;") for n in range(30)]
    with pytest.raises(TagloomError, match="included 20 deep"):
        read_rules(paths[0])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("LIST A = a b ; SELECT &&A ;", "&&A matches nothing"),
        ("SELECT (a) (1 (b) BARRIER (c)) ;", "BARRIER has no effect, because 1 is no scan"),
        ("SELECT SUB:1:name (a) ;", "a rule's name follows its keyword"),
        ("LIST A = a ; SET A = (b) ; SELECT A ;", "already defined differently"),
    ],
)
def test_what_cg3_lets_through_is_a_warning(text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert len(parse(text, "g").grammar.constraints) == 1


@pytest.mark.parametrize(
    ("text", "construct"),
    [
        ("COPY A B ;", "COPY"),
        ("WITH A { SELECT A ; } ;", "WITH"),
        ("SELECT DELAYED A ;", "the rule option DELAYED"),
        ("SELECT LOOKDELETED A ;", "LOOKDELETED"),
        ("SELECT A (1A B) ;", "the position A"),
        ("SELECT A (jT B) ;", "the position j"),
        ("SELECT A (0 _TARGET_) ;", "_TARGET_"),
        ("SELECT A (0 (VAR:x)) ;", "VAR:x"),
        ("PARENTHESES = (A B) ;", "PARENTHESES"),
        ("CMDARGS += -t ;", "CMDARGS"),
    ],
)
def test_a_model_refuses_by_name_what_needs_a_stream(text, construct):
    with pytest.raises(TagloomError, match=f"{construct} is not supported in a model"):
        parse(text, "g", ["A", "B"])


def rules_of(text):
    return parse(text, "g").grammar.constraints


def test_the_rules_of_a_block_follow_their_with():
    rules = rules_of("WITH (a) { WITH (b) {REMOVE (c) ;} ; SELECT (d) ; } ; SELECT (e) ;")
    assert [(rule.depth, rule.body) for rule in rules] == [(0, 3), (1, 1), (2, 0), (1, 0), (0, 0)]


def test_a_headings_options_go_to_its_rules_unless_they_have_their_own():
    inherited = "SECTION s : DELAYED SUB:1 ; REMOVE (a) ; REMOVE IGNORED SUB:2 (a) ;"
    written = "SECTION\nREMOVE DELAYED SUB:1 (a) ; REMOVE IGNORED SUB:2 (a) ;"
    last = "\nSECTION\nREMOVE (a) ;"
    assert rules_of(inherited + last) == rules_of(written + last)


def test_an_anchor_outranks_a_rule_of_its_name():
    text = "ADD:x (t) (a) ; ADD:y (t) (a) ; ANCHOR x ; SECTION z ; ADD:y (t) (a) ; JUMP (x) (a) ;"
    assert parse(text, "g").grammar.anchors == {"START": 0, "y": 1, "x": 2, "z": 2, "END": 3}


@pytest.mark.parametrize("name", ["TO", "From", "WITH", "Except"])
def test_a_word_that_is_a_keyword_elsewhere_can_name_the_target(name):
    assert rules_of(f"LIST {name} = a ; MAP (@x) {name} (1 (b)) ;") == rules_of(
        "MAP (@x) (a) (1 (b)) ;"
    )


def test_a_code_point_can_be_written_as_an_escape():
    assert rules_of(r'SELECT ("\u00e5\u{1F600}" \uvw) ;') == rules_of('SELECT ("å😀" uvw) ;')


def test_a_jump_with_an_empty_list_is_an_error():
    with pytest.raises(TagloomError, match="g:1:1: JUMP needs a name"):
        parse("JUMP (a) ∩ (b) (c) ;", "g")
