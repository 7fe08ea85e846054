import pytest

from tagloom import TagloomError
from tagloom.compiler.syntax.parser import parse
from tagloom.compiler.syntax.rule_file import read_rules

REFUSED = [
    ("SETPARENT (a) TO (1 (b)) ;", "1:1", "SETPARENT is not supported (dependencies)"),
    ('SECTION\n"<w>" setchild:x (a) TO (1 (b)) ;', "2:7", "SETCHILD is not supported"),
    ("ADDRELATIONS (r) (s) (a) TO (1 (b)) ;", "1:1", "ADDRELATIONS is not supported (relations)"),
    ("MOVE WITHCHILD (*) (a) AFTER (1 (b)) ;", "1:6", "WITHCHILD is not supported (dependencies)"),
    ("SELECT NOPARENT (a) ;", "1:8", "NOPARENT is not supported (dependencies)"),
    ('SPLITCOHORT ("<a>" "a" 1->p) (a) ;', "1:1", "1->p is not supported (dependencies)"),
    ("MATCH (a) ;", "1:1", "MATCH is not supported"),
    ("EXTERNAL ONCE /bin/cat (a) ;", "1:1", "EXTERNAL is not supported (external programs)"),
    ("SELECT (a) (p (b)) ;", "1:13", "the p in the position p is not supported (dependencies)"),
    ("SELECT (a) (r:x (b)) ;", "1:13", "r:x is not supported (relations)"),
    (
        "SELECT (a) (NONE c (b)) ;",
        "1:18",
        "the c in the position c is not supported (dependencies)",
    ),
]
BROKEN = [
    ("LIST Noun = n ;\nSELECT Nuon ;", "2:8", "there is no set Nuon; did you mean Noun?"),
    ("SELECT n ;", "1:8", "there is no set n; for the tag, write (n)"),
    ("SELCT (a) ;", "1:1", "unknown keyword SELCT; did you mean SELECT?"),
    ("SET A = (a) OR (b)\nREMOVE A ;", "1:19", "a semicolon is missing"),
    ("SELECT (a) (1 (b) LINKK 1 (c)) ;", "1:19", "not LINKK; did you mean LINK?"),
    ("SELECT (a) (1 (b))) ;", "1:19", "this bracket closes nothing"),
    ("SELECT (a) (1 (b) LINK1 Nuon) ;", "1:25", "there is no set Nuon"),
    ("SELECT (a) (? (b)) ;", "1:13", "the position ? is for a template"),
    ("SELECT DELAYED IGNORED (a) ;", "1:16", "cannot be both DELAYED and IGNORED"),
    ("SELECT (a) WITH (1 (b)) ;", "1:12", "SELECT does not take WITH"),
    ("MOVE (a) ;", "1:1", "MOVE needs BEFORE or AFTER"),
    ("ANCHOR back ; JUMP (bakc) (a) ;", "1:15", "there is no anchor bakc; did you mean back?"),
    ("WITH (a) {\nSELECT (b) ;", "1:10", "this brace is not closed"),
    ("WITH (a) {\nSECTION\nSELECT (b) ; } ;", "2:1", "a heading cannot stand in the block"),
    ("PARENTHESES = (a b c) ;", "1:16", "PARENTHESES are pairs of tags"),
    ("TEXT-DELIMITERS = p ;", "1:19", "TEXT-DELIMITERS are regular expressions"),
    ("SELECT (a) (1 (b) ;", "1:12", "this bracket is not closed"),
    ("SELECT (a) (1q (b)) ;", "1:13", "expected a position such as -1, 1C or 1*, not 1q"),
    ("SELECT (a) (T:None) ;", "1:13", "there is no template None"),
    ('SELECT ("(a"r) ;', "1:9", "this is not a regular expression"),
    ("APPEND (n) (a) ;", "1:1", "a new reading begins with its base form"),
    ('ADDCOHORT ("a" n) AFTER (a) ;', "1:1", "a new cohort begins with its form"),
    ('ADDCOHORT ("<a>" "a") (a) ;', "1:23", "expected BEFORE or AFTER"),
    ("LIST A = a ; ADD A - (b) (a) ;", "1:18", "the tags to write are a list"),
    (
        "STRICT-TAGS += noun ; SELECT (nuon) ;",
        "1:31",
        "not among the STRICT-TAGS; did you mean noun",
    ),
    ("OPTIONS += no-inline-set ;", "1:12", "did you mean no-inline-sets?"),
    ("SUBREADINGS = UP ;", "1:15", "SUBREADINGS is LTR or RTL"),
    ("INCLUDE none.cg3 ;", "1:9", "there is no file none.cg3 to include"),
    ("LIST A = a ;\nLIST A = b ;\nSELECT A ;", "2:6", "already defined differently, on line 1"),
]


@pytest.fixture(autouse=True)
def nothing_pending(monkeypatch):
    """These tests are about reading, whether or not a construct can be run."""
    monkeypatch.setattr("tagloom.compiler.syntax.scope.PENDING", set())


@pytest.mark.parametrize(("text", "place", "cause"), REFUSED + BROKEN)
def test_a_fault_gets_its_place_and_cause(text, place, cause):
    with pytest.raises(TagloomError) as caught:
        parse(text, "g.cg3")
    assert str(caught.value.location) == f"g.cg3:{place}"
    assert cause in caught.value.cause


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
