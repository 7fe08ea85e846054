"""The language server: findings as you type, definitions, hover and completion."""

import asyncio
import os
import re
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from tagloom._integrations.extras import needing
from tagloom.compiler.rules import Tag
from tagloom.compiler.syntax import syntax_errors
from tagloom.compiler.syntax.parser import from_disk
from tagloom.compiler.syntax.printer import set_text
from tagloom.compiler.syntax.scope import Statement
from tagloom.compiler.syntax.token_tags import NAMED_ASKS, SPECIAL
from tagloom.compiler.syntax.trees import first_token, unescape
from tagloom.runtime import files
from tagloom.runtime.errors import Location, TagloomError
from tagloom.workbench.commands import cases
from tagloom.workbench.commands.check import Checker, Finding, merged
from tagloom.workbench.quoting import Quoter
from tagloom.workbench.ruleset import home_of, included_by

with needing("lsp"):
    from lsprotocol import types
    from pygls import uris
    from pygls.lsp.server import LanguageServer

_PAUSE = 0.1
"""Seconds without a keystroke before a file is read, and four times that before proofs begin."""
_WORD = re.compile(r'"(?:\\.|[^"\\])*"[a-z]*|(?:\\.|[^\s();])+|\S')
_LINE_END = re.compile(r"\r\n?|\n")
_KEYWORDS = [*syntax_errors.STATEMENTS, *syntax_errors.KEYWORDS]
_EXAMPLES = 12


@dataclass
class _Document:
    """`checker` is of the file that includes this one, if one does."""

    path: str
    lines: list[str]
    checker: Checker | None = None
    findings: list[Finding] = field(default_factory=list)
    task: asyncio.Task[None] | None = None

    def is_here(self, place: Location) -> bool:
        return os.path.realpath(place.file) == os.path.realpath(self.path)


class Server:
    def __init__(self, model: files.Path | None) -> None:
        sync = types.TextDocumentSyncKind.Full
        self._server = server = LanguageServer("tagloom", "1", text_document_sync_kind=sync)
        self._model = model
        self._documents: dict[str, _Document] = {}
        features = {
            types.TEXT_DOCUMENT_DID_OPEN: lambda p: self._changed(p.text_document.uri),
            types.TEXT_DOCUMENT_DID_CHANGE: lambda p: self._changed(p.text_document.uri),
            types.TEXT_DOCUMENT_DID_SAVE: lambda p: [*map(self._changed, self._documents)] and None,
            types.TEXT_DOCUMENT_DID_CLOSE: lambda p: self._closed(p.text_document.uri),
            types.TEXT_DOCUMENT_DEFINITION: lambda p: self._definition(
                p.text_document.uri, p.position
            ),
            types.TEXT_DOCUMENT_HOVER: lambda p: self._hover(p.text_document.uri, p.position),
            types.TEXT_DOCUMENT_COMPLETION: lambda p: self._completion(
                p.text_document.uri, p.position
            ),
        }
        for method, handler in features.items():
            server.feature(method)(handler)

    def serve(self) -> None:
        self._server.start_io()

    def _changed(self, uri: str) -> None:
        self._closed(uri, clears=False)
        text = self._server.workspace.get_text_document(uri).source.removeprefix("\ufeff")
        document = self._documents[uri] = _Document(
            uris.to_fs_path(uri) or uri, _LINE_END.split(text)
        )
        document.task = asyncio.ensure_future(self._diagnose(uri, document))

    def _closed(self, uri: str, clears: bool = True) -> None:
        if uri in self._documents and (task := self._documents[uri].task):
            task.cancel()
        if clears and uri in self._documents:
            del self._documents[uri]
            self._server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))

    def _text(self, path: str) -> str | None:
        """What is in the editor counts, saved or not."""
        found = (d for d in self._documents.values() if d.is_here(Location(path)))
        return "\n".join(document.lines) if (document := next(found, None)) else from_disk(path)

    def _read(self, document: _Document) -> Checker | None:
        if not (document.checker or document.findings):
            try:
                root = _root_of(Path(document.path)) or document.path
                document.checker = Checker(root, None if home_of(root) else self._model, self._text)
                document.findings = [
                    f for f in document.checker.read() if document.is_here(f.location)
                ]
            except TagloomError as error:
                document.findings = [Finding(Location(document.path), "error", "error", str(error))]
        return document.checker

    async def _diagnose(self, uri: str, document: _Document) -> None:
        await asyncio.sleep(_PAUSE)
        checker = self._read(document)
        self._publish(uri, document, document.findings)
        await asyncio.sleep(4 * _PAUSE)
        proved = []
        for finding in checker.proved() if checker else ():
            proved += [finding] if finding and document.is_here(finding.location) else []
            await asyncio.sleep(0)
        if proved:
            self._publish(uri, document, merged(document.findings, proved))

    def _publish(self, uri: str, document: _Document, findings: list[Finding]) -> None:
        diagnostics = [
            types.Diagnostic(
                self._range(document.lines, finding.location),
                finding.message,
                types.DiagnosticSeverity[finding.severity.capitalize()],
                finding.kind,
                source="tagloom",
                tags=[types.DiagnosticTag.Unnecessary] * (finding.kind in ("unused", "dead")),
            )
            for finding in findings
        ]
        version = self._server.workspace.get_text_document(uri).version
        parameters = types.PublishDiagnosticsParams(uri, diagnostics, version)
        self._server.text_document_publish_diagnostics(parameters)

    def _range(self, lines: list[str], place: Location, end: int | None = None) -> types.Range:
        """The word at a place, in the units that the editor counts in."""
        number, start = max(place.line - 1, 0), max(place.column - 1, 0)
        word = _WORD.match(lines[number], start)
        ends = start, (word.end() if word else start) if end is None else end
        units = self._server.workspace.position_codec.client_num_units
        return types.Range(*(types.Position(number, units(lines[number][:n])) for n in ends))

    def _word(self, document: _Document, position: types.Position) -> tuple[str, Location, int]:
        """The name under the cursor, where it begins, and the cursor's own index in the line."""
        line = "".join(document.lines[position.line : position.line + 1])
        units = self._server.workspace.position_codec.client_num_units
        at = next((n for n in range(len(line)) if units(line[:n]) >= position.character), len(line))
        words = (
            w for w in _WORD.finditer(line) if w.start() <= at <= w.end() and w[0] not in "();"
        )
        word = next(words, None)
        text, start = (word[0], word.start()) if word else ("", at)
        signs = len(re.match(r"((\$\$|&&)(\d+:)?)?", text)[0])  # type: ignore[index]
        return text[signs:], Location(document.path, position.line + 1, start + signs + 1), at

    def _statement(self, document: _Document, name: str, place: Location) -> Statement | None:
        checker = self._read(document)
        for scope in (outline.scope for outline in checker.own) if checker else ():
            for at, (_, statement) in scope.uses.items():
                if at[1:] == place[1:] and document.is_here(at):
                    return statement
            if name in scope.definitions:
                return scope.definitions[name][0]
            if name in scope.templates:
                return scope.templates[name]
        return None

    def _definition(self, uri: str, position: types.Position) -> types.Location | None:
        document = self._documents[uri]
        name, place, _ = self._word(document, position)
        if not (statement := self._statement(document, name, place)):
            return None
        assert document.checker
        at = statement.problems.place(first_token(statement.tree))
        target = uri if document.is_here(at) else uris.from_fs_path(os.path.abspath(at.file))
        lines = document.checker.texts[at.file].split("\n")
        return types.Location(target or uri, self._range(lines, at))

    def _hover(self, uri: str, position: types.Position) -> types.Hover | None:
        document = self._documents[uri]
        name, place, _ = self._word(document, position)
        statement, checker = self._statement(document, name, place), document.checker
        if not (checker and name):
            return None
        if statement:
            at = statement.problems.place(first_token(statement.tree))
            source = Quoter(checker.texts.items()).statement(at)
            text = f"```tagloom\n{source}\n```\n{os.path.basename(at.file)}, line {at.line}"
        elif not (text := _about(checker, name)):
            return None
        content = types.MarkupContent(types.MarkupKind.Markdown, text)
        return types.Hover(content, self._range(document.lines, place))

    def _completion(self, uri: str, position: types.Position) -> list[types.CompletionItem]:
        document, kinds = self._documents[uri], types.CompletionItemKind
        _, place, at = self._word(document, position)
        if not (checker := self._read(document)):
            return []
        scopes = [outline.scope for outline in checker.own]
        tags = checker.tagset or checker.named_tags()
        groups = (
            (kinds.Variable, "set", chain(*(scope.definitions for scope in scopes))),
            (kinds.Function, "template", (f"T:{name}" for s in scopes for name in s.templates)),
            (
                kinds.EnumMember,
                "tag",
                (t if t[0] == '"' else set_text(Tag(t)) for t in sorted(tags)),
            ),
            (kinds.Constant, "test", [*SPECIAL, *(f"<{kind}:" for kind in NAMED_ASKS)]),
            (kinds.Keyword, "keyword", _KEYWORDS),
        )
        # An editor's own idea of a word ends at the $ of PRP$.
        typed = self._range(document.lines, place, max(at, place.column - 1))
        return [
            types.CompletionItem(
                name, kind=kind, detail=detail, text_edit=types.TextEdit(typed, name)
            )
            for kind, detail, names in groups
            for name in dict.fromkeys(names)
        ]


def _about(checker: Checker, name: str) -> str:
    lexicon = checker.base.lexicon
    if form := re.fullmatch(r'"<(.+)>"i?', name):
        tags = " ".join(lexicon.get(unescape(form[1]), ()))
        return (
            f"The lexicon allows `` {tags} ``." if tags else "Not in the lexicon." * bool(lexicon)
        )
    if (tag := unescape(name)) not in (checker.tagset or ()):
        return ""
    words = [word for word, tags in lexicon.items() if tag in tags]
    usual = [word for word in words if next(iter(lexicon[word])) == tag] or words
    some = " ".join(usual[:_EXAMPLES])
    return f"A tag of this model, allowed for {len(words):,} words: `` {some} ``"


def _root_of(path: Path, depth: int = 0) -> Path | None:
    """The outermost rule file in the same folder, or the one above, that includes this one."""
    near = (f for folder in (path.parent, path.parent.parent) for f in sorted(folder.glob("*.*")))
    for file in near if path.is_file() and depth < 5 else ():
        if file.suffix in cases.RULE_FILES and file != path and path in included_by(file):
            return _root_of(file, depth + 1) or file
    return None
