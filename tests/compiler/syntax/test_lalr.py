"""Lark's own parser defines the language, and the loop over its tables must agree with it."""

import re
from pathlib import Path
from random import Random

import lark

from tagloom.compiler.syntax import lark_tables
from tagloom.compiler.syntax.lalr import Parser, StuckError
from tagloom.compiler.syntax.nodes import Lines, Shapes, Token, placed
from tagloom.compiler.syntax.splitting import Splitter

CASES = Path(__file__).parents[2] / "cases"
SIGNS = [*'()()";#\\/{}[],^:=\n', "LINK", "OR", "->", "IF", "T:x", "NOT", "+", "(1 A)", "IF#"]


def slips(seed, count):
    """Statements of the worked cases, most with a word added, dropped or joined to the next."""
    random = Random(seed)
    files = sorted(file for file in CASES.rglob("*") if file.suffix in (".cg3", ".rules"))
    statements = [f"{text};" for file in files for text in file.read_text("utf-8").split(";")]
    for statement in random.choices(statements, k=count):
        words = re.findall(r"\s+|[();]|[^\s();]+", statement)
        for _ in range(random.choice([0, 1, 1, 2])):
            at = random.randrange(len(words) + 1)
            words[at : at + random.randrange(2)] = random.choice([[], [random.choice(SIGNS)]])
        yield "".join(words)


def plain(tree):
    if isinstance(tree, Token | lark.Token):
        return tree.type, str(tree), tree.start_pos, tree.line, tree.column
    return str(tree.data), [plain(child) for child in tree.children]


def agrees(name, texts):
    """Returns how many of the texts parse."""
    theirs = lark.Lark(lark_tables.source(name), parser="lalr", maybe_placeholders=False)
    ours, parsed = Parser(name, Shapes({})), 0
    for text in texts:
        try:
            shapes, offsets = ours.parse(text)
            found = [*map(plain, placed(shapes, (ours.shapes.forms, offsets, 0, Lines(text))))]
            parsed += 1
        except StuckError as error:
            found = error.offset, error.expected() - {lark_tables.END}
        try:
            wanted = plain(theirs.parse(text))[1]
        except lark.UnexpectedInput as error:
            at_end = isinstance(error, lark.UnexpectedToken) and error.token.type == "$END"
            expected = error.interactive_parser.accepts() - {"$END"}
            wanted = None if at_end else error.pos_in_stream, expected
        assert found == wanted, text
    return parsed


def test_trees_places_and_faults_are_those_of_lark():
    assert 200 < agrees("rules.lark", slips(0, 500)) < 450


def test_brills_files_are_read_as_lark_reads_them():
    assert agrees("brill.lark", ["", "\n\nA B\tC ;;; D\n;;;\n E;;; \n", "A"]) == 3


def test_a_statement_that_is_passed_over_whole_ends_where_its_pieces_do():
    checked = 0
    for text in slips(1, 1500):
        splitter = Splitter(Lines(f'{text} "x" ;'))
        start, source = splitter.ahead()
        pieces = splitter.pieces()
        if source[1:] and pieces and pieces[-1] == ";" and "=" not in "".join(pieces[:2]):
            assert (pieces[0].start_pos, splitter.at) == (start, start + len(source)), text
            checked += 1
    assert checked > 800


def test_cached_tables_are_those_that_were_made(monkeypatch, tmp_path):
    monkeypatch.setenv("TAGLOOM_CACHE", str(tmp_path))
    made = lark_tables.tables("brill.lark")
    monkeypatch.delattr(lark, "Lark")
    cached = lark_tables.tables("brill.lark")
    assert cached._replace(rules=[*map(tuple, cached.rules)]) == made
