import asyncio
import json
import subprocess
import sys
from pathlib import Path

import pytest
import regex

pytest.importorskip("pygls")
from lsprotocol import types
from pygls.lsp.client import LanguageClient

from tagloom.compiler.syntax import syntax_errors


class Editor:
    """pygls's own client, talking to `tagloom lsp` over standard input and output."""

    def __init__(self, client):
        self.client, self.published, self.version = client, asyncio.Queue(), 0
        self.shown = {}
        client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda p: self.published.put_nowait(p)
        )

    def open(self, path, text):
        self.uri = path.as_uri()
        item = types.TextDocumentItem(self.uri, "tagloom", self.version, text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))

    def type(self, text):
        self.version += 1
        document = types.VersionedTextDocumentIdentifier(version=self.version, uri=self.uri)
        change = types.TextDocumentContentChangeWholeDocument(text)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    async def diagnostics(self):
        found = (await self.published.get()).diagnostics
        return [(*span(each.range), each.code, each.message) for each in found]

    async def until_it_shows(self, wanted):
        """Each file that has diagnostics, by name, with the line and cause of each."""
        while self.shown != wanted:
            try:
                found = await asyncio.wait_for(self.published.get(), 30)
            except asyncio.TimeoutError:
                assert self.shown == wanted
            each = [(d.range.start.line + 1, d.message.split(";")[0]) for d in found.diagnostics]
            shown = self.shown | {found.uri.rpartition("/")[2]: each}
            self.shown = {name: each for name, each in shown.items() if each}

    def close(self, path):
        document = types.TextDocumentIdentifier(path.as_uri())
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(document))

    async def ask(self, what, line, character):
        parameters = getattr(types, f"{what.capitalize()}Params")
        document = types.TextDocumentIdentifier(self.uri)
        request = getattr(self.client, f"text_document_{what}_async")
        return await request(
            parameters(text_document=document, position=types.Position(line, character))
        )


def span(where):
    return where.start.line, where.start.character, where.end.character


def edit(session, *flags):
    async def run():
        editor = Editor(LanguageClient("test", "1"))
        await editor.client.start_io(sys.executable, "-m", "tagloom", "lsp", *map(str, flags))
        try:
            await editor.client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
            editor.client.initialized(types.InitializedParams())
            await asyncio.wait_for(session(editor), 120)
        finally:
            await editor.client.shutdown_async(None)
            editor.client.exit(None)
            await editor.client.stop()

    asyncio.run(run())


def test_diagnostics_follow_the_typing_and_then_the_proofs_come(model):
    async def session(editor):
        editor.open(path := model("") / "r.rules", '\r\nNN -> VB IF (0 "<😀>") (1 TOO) ;')
        cause = "TOO is neither a set nor a tag of this model; did you mean TO?"
        assert await editor.diagnostics() == [(1, 26, 29, "error", cause)]
        editor.type("NN -> VB IF (1 TO) ;\nNN -> MD IF (1 TO) (2 DT) ;")
        assert await editor.diagnostics() == []
        assert [each[:4] for each in await editor.diagnostics()] == [(1, 0, 2, "dead")]
        editor.close(path)
        assert await editor.diagnostics() == []

    edit(session)


def test_definition_hover_and_completion(model, write, tmp_path):
    sets = write("sets.cg3", "\nLIST Verb = VB MD ;  # all of them")
    text = 'INCLUDE sets.cg3 ;\nLIST Noun = NN ;\nREMOVE Verb IF (1 $$Noun) (0 "<can>") ;\nNN -> V'

    async def session(editor):
        editor.open(tmp_path / "unsaved.rules", text)
        included, own = (
            await editor.ask("definition", 2, 9),
            await editor.ask("definition", 2, 22),
        )
        assert (included.uri, span(included.range)) == (sets.as_uri(), (1, 5, 9))
        assert (own.uri, span(own.range)) == (editor.uri, (1, 5, 9))
        assert await editor.ask("definition", 2, 2) is None
        hovers = [
            (await editor.ask("hover", *at)).contents.value for at in ((2, 9), (3, 1), (2, 31))
        ]
        assert "LIST Verb = VB MD ;\n```\nsets.cg3, line 2" in hovers[0]
        assert ("allowed for 3 words" in hovers[1], "MD NN" in hovers[2]) == (True, True)
        assert await editor.ask("hover", 40, 3) is None
        items = {item.label: item for item in await editor.ask("completion", 3, 7)}
        assert [items[name].detail for name in ("Verb", "Noun", "VB", "LINK")] == [
            "set",
            "set",
            "tag",
            "keyword",
        ]
        assert span(items["VB"].text_edit.range) == (3, 6, 7)

    edit(session, "-m", model(""))


def test_completion_and_definitions_follow_the_edits_of_a_large_grammar(tmp_path):
    text = "LIST N = n ;\nSELECT N ;\n" + "# A line of comment.\n" * 1000

    async def session(editor):
        async def offered():
            return {item.label for item in await editor.ask("completion", 0, 0)}

        editor.open(tmp_path / "g.cg3", text)
        await editor.diagnostics()
        editor.type(f"LIST V = v ; TEMPLATE t = 1 V ;\n{text}REMOVE V (T:t) ;")
        assert {"N", "n", "V", "T:t"} <= await offered()
        await editor.diagnostics()
        assert "v" in await offered()
        editor.type("LIST N = a ;\nSELECT N ;\nLIST N += b ;\nSELECT N (T:t) ;\nTEMPLATE t = 1 N ;")
        found = [await editor.ask("definition", *at) for at in ((1, 7), (3, 7), (3, 11))]
        assert [each.range.start.line for each in found] == [0, 2, 4]

    edit(session)


def test_an_included_file_is_read_as_part_of_its_grammar(write):
    write("main.cg3", "LIST N = n ;\nINCLUDE part.cg3 ;")

    async def session(editor):
        editor.open(write("part.cg3", ""), "SELECT N ;\nSELECT M ;")
        assert [each[:3] for each in await editor.diagnostics()] == [(1, 7, 8)]

    edit(session)


def test_an_error_in_an_included_file_shows_there_and_at_each_include_until_it_is_mended(write):
    broken, mended = "\nSET V = N OR M ;", "\nSET V = N ;"
    main = write("main.cg3", "LIST N = n ;\nINCLUDE a/b/middle.cg3 ;\nSELECT V ;")
    write("a/b/middle.cg3", "INCLUDE ../../c/d/sets.cg3 ;")
    sets, cause = write("c/d/sets.cg3", broken), "there is no set M"
    errors = {
        "main.cg3": [(2, f"c/d/sets.cg3:2:14: {cause}")],
        "middle.cg3": [(1, f"../../c/d/sets.cg3:2:14: {cause}")],
        "sets.cg3": [(2, cause)],
    }

    async def session(editor):
        def save(text):
            sets.write_text(text)
            event = types.FileEvent(sets.as_uri(), types.FileChangeType.Changed)
            change = types.DidChangeWatchedFilesParams([event])
            editor.client.workspace_did_change_watched_files(change)

        editor.open(main, main.read_text())
        await editor.until_it_shows(errors)
        editor.open(sets, mended)
        await editor.until_it_shows({})
        editor.close(sets)
        await editor.until_it_shows(errors)
        save(mended)
        await editor.until_it_shows({})
        save(broken)
        await editor.until_it_shows(errors)
        editor.close(main)
        await editor.until_it_shows({})

    edit(session)


@pytest.mark.parametrize(("ending", "code"), [(["shutdown", "exit"], 0), (["exit"], 1), ([], 0)])
def test_the_exit_code_is_the_protocols(ending, code):
    messages = [{"id": 0, "method": "initialize", "params": {"capabilities": {}}}]
    messages += [{"method": name} | ({"id": 1} if name == "shutdown" else {}) for name in ending]
    bodies = [json.dumps({"jsonrpc": "2.0", **message}) for message in messages]
    text = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies)
    command = [sys.executable, "-m", "tagloom", "lsp"]
    done = subprocess.run(command, input=text.encode(), capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (code, b"")
    assert done.stdout.count(b'"result"') == 1 + ("shutdown" in ending)


def test_a_block_and_variables_get_proofs_definitions_and_completion(tmp_path):
    text = """LIST N = n ; PARENTHESES = ("<(>" "<)>") ;
WITH N (1A (VAR:x)) {
  COPY (<{$$N}>v) $$N (0t _C1_) ;
  REMOVE N (1 (v)) (NOT 1 (v)) ;
} ;
ANCHOR end ; JUMP (end) _ENCL_ ; MOVE N AFTER (1D N) ;"""

    async def session(editor):
        editor.open(tmp_path / "g.cg3", text)
        while "contradictory" not in (kinds := {d[3]: d[0] for d in await editor.diagnostics()}):
            assert "error" not in kinds
        assert kinds["contradictory"] == 3
        assert span((await editor.ask("definition", 2, 20)).range) == (0, 5, 6)
        for line, content in enumerate(text.split("\n")):
            for word in regex.finditer(r"[^\s()]+", content):
                hover = await editor.ask("hover", line, word.start())
                assert word[0] != "N" or "LIST N = n ;" in hover.contents.value
        offered = {item.label for item in await editor.ask("completion", 5, 3)}
        assert {"N", "MERGECOHORTS", "ENCL_FINAL"} <= offered

    edit(session)


def test_a_broken_model_is_a_diagnostic(model, write):
    async def session(editor):
        editor.open(model("", lexicon="word\n") / "r.rules", "")
        assert "lexicon.tsv:1:1: word has no tag" in (await editor.diagnostics())[0][4]

    edit(session)


@pytest.mark.parametrize(
    ("line", "scopes"),
    [
        (
            'LIST Det = "<#>" \\# ; # a',
            "storage keyword.operator string constant.character punctuation comment",
        ),
        (
            "ADD ->:it NN IF (-3..-1 MD) ;",
            "keyword.control keyword.operator constant.numeric punctuation",
        ),
        (
            "REMOVE $$X (NOT 1* <can:VB>)",
            "keyword.control variable keyword.operator constant.numeric constant.language",
        ),
        ("#> a/DT", "comment.line.documentation"),
        (
            "WITH _C1_ {COPY DELAYED X EXCEPT Y (jC2 VAR:a=b) }",
            "keyword.control constant.language punctuation.section keyword.control storage.modifier"
            " keyword.operator constant.numeric variable punctuation.section",
        ),
    ],
)
def test_the_textmate_grammar_colours_a_line(line, scopes):
    path = Path(__file__).parents[3] / "editors/vscode/syntaxes/tagloom.tmLanguage.json"
    rules, found, at = json.loads(path.read_text("utf-8"))["patterns"], [], 0
    while matches := [
        (m, r) for r in rules if (m := regex.search(r.get("match") or r["begin"], line, pos=at))
    ]:
        match, rule = min(matches, key=lambda pair: pair[0].start())
        found.append(rule.get("name") or rule["captures"]["1"]["name"])
        at = match.end()
    assert [
        name[: len(scope)] for name, scope in zip(found, scopes.split(), strict=True)
    ] == scopes.split()


def test_the_textmate_grammar_knows_every_rule_option_and_setting():
    path = Path(__file__).parents[3] / "editors/vscode/syntaxes/tagloom.tmLanguage.json"
    patterns = [
        rule.get("match") or "$^" for rule in json.loads(path.read_text("utf-8"))["patterns"]
    ]
    words = {*syntax_errors.STATEMENTS, *syntax_errors.SETTINGS, *syntax_errors.KEYWORDS}
    lines = {word: f"x) {word} (1 x)" for word in words}
    lines |= {word: f"{word} X = x" for word in ("LIST", "SET", "TEMPLATE")}
    for word, line in lines.items():
        found = (match[0] for pattern in patterns for match in regex.finditer(pattern, line))
        assert any(text.startswith(word) for text in found), word
