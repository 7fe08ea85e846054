from tagloom.compiler.syntax.parser import outline
from tagloom.workbench.quoting import Quoter

TEXT = """SECTION
SELECT (a) (1 (b))
"<x>" MOVE (a) (2 (c))
    AFTER (3 (d))
SWITCH (a) (4 (e))
WITH (5 (f)) ;
WITH (a) (6 (g)) {
    REMOVE (h) ; } ;
"""


def test_a_rule_is_quoted_alone_and_its_tests_without_its_partners():
    quoter = Quoter([("g", TEXT)])
    rules = outline(TEXT, "g").rules.grammar.constraints
    assert [(quoter.rule(rule), quoter.tests(rule)) for rule in rules] == [
        ("SELECT (a) (1 (b))", ["(1 (b))"]),
        ('"<x>" MOVE (a) (2 (c)) AFTER (3 (d))', ["(2 (c))"]),
        ("SWITCH (a) (4 (e)) WITH (5 (f)) ;", ["(4 (e))"]),
        ("WITH (a) (6 (g)) {", ["(6 (g))"]),
        ("REMOVE (h) ;", []),
    ]
