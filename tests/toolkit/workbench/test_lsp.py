import asyncio
import json
import sys
from pathlib import Path

import pytest
import regex

pytest.importorskip("pygls")
from lsprotocol import types
from pygls.lsp.client import LanguageClient


class Editor:
    """pygls's own client, talking to `tagloom lsp` over standard input and output."""

    def __init__(self, client):
        self.client, self.published, self.version = client, asyncio.Queue(), 0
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

    async def kind(self, what, line, character):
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
        editor.open(model("") / "r.rules", '\r\nNN -> VB IF (0 "<😀>") (1 TOO) ;')
        cause = "TOO is neither a set nor a tag of this model; did you mean TO?"
        assert await editor.diagnostics() == [(1, 26, 29, "error", cause)]
        editor.type("NN -> VB IF (1 TO) ;\nNN -> MD IF (1 TO) (2 DT) ;")
        assert await editor.diagnostics() == []
        assert [each[:4] for each in await editor.diagnostics()] == [(1, 0, 2, "dead")]
        closed = types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(editor.uri))
        editor.client.text_document_did_close(closed)
        assert await editor.diagnostics() == []

    edit(session)


def test_definition_hover_and_completion(model, write, tmp_path):
    sets = write("sets.cg3", "\nLIST Verb = VB MD ;  # all of them")
    text = 'INCLUDE sets.cg3 ;\nLIST Noun = NN ;\nREMOVE Verb IF (1 $$Noun) (0 "<can>") ;\nNN -> V'

    async def session(editor):
        editor.open(tmp_path / "unsaved.rules", text)
        included, own = (
            await editor.kind("definition", 2, 9),
            await editor.kind("definition", 2, 22),
        )
        assert (included.uri, span(included.range)) == (sets.as_uri(), (1, 5, 9))
        assert (own.uri, span(own.range)) == (editor.uri, (1, 5, 9))
        assert await editor.kind("definition", 2, 2) is None
        hovers = [
            (await editor.kind("hover", *at)).contents.value for at in ((2, 9), (3, 1), (2, 31))
        ]
        assert "LIST Verb = VB MD ;\n```\nsets.cg3, line 2" in hovers[0]
        assert ("allowed for 3 words" in hovers[1], "MD NN" in hovers[2]) == (True, True)
        assert await editor.kind("hover", 40, 3) is None
        items = {item.label: item for item in await editor.kind("completion", 3, 7)}
        assert [items[name].detail for name in ("Verb", "Noun", "VB", "LINK")] == [
            "set",
            "set",
            "tag",
            "keyword",
        ]
        assert span(items["VB"].text_edit.range) == (3, 6, 7)

    edit(session, "-m", model(""))


def test_an_included_file_is_read_as_part_of_its_grammar(write):
    write("main.cg3", "LIST N = n ;\nINCLUDE part.cg3 ;")

    async def session(editor):
        editor.open(write("part.cg3", ""), "SELECT N ;\nSELECT M ;")
        assert [each[:3] for each in await editor.diagnostics()] == [(1, 7, 8)]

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
