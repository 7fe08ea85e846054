"""The language server: findings as you type, definitions, hover and completion.

Grammars are read and proved in a second thread, so that a large one does not hold up an answer.
"""

import asyncio
import gc
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import groupby
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

from tagloom._integrations.extras import needing
from tagloom.compiler.syntax.memory import LARGE
from tagloom.compiler.syntax.parser import from_disk
from tagloom.compiler.syntax.rule_file import outline
from tagloom.compiler.syntax.scope import Scope, Statement
from tagloom.compiler.syntax.trees import unescape
from tagloom.runtime import files
from tagloom.runtime.errors import Location, TagloomError
from tagloom.workbench.commands import cases
from tagloom.workbench.commands.check import Checker, Finding, merged
from tagloom.workbench.commands.completions import Vocabulary, vocabulary_of
from tagloom.workbench.quoting import Quoter
from tagloom.workbench.ruleset import home_of, included_by

with needing("lsp"):
    from lsprotocol import types
    from pygls import uris
    from pygls.lsp.server import LanguageServer

_PAUSE = 0.1
"""Seconds without a keystroke before a file is read, and four times that before proofs begin."""
_TURN = 0.02
"""Seconds of proving, after which the second thread looks for other work."""
_SWITCH = 0.001
"""Seconds for which a thread waits for the interpreter. One answer takes a dozen such waits."""
_YOUNG = 20_000
"""New objects between two runs of the collector."""
_WORD = re.compile(r'"(?:\\.|[^"\\])*"[a-z]*|(?:\\.|[^\s();])+|\S')
_KINDS = {
    "set": types.CompletionItemKind.Variable.value,
    "template": types.CompletionItemKind.Function.value,
    "tag": types.CompletionItemKind.EnumMember.value,
    "test": types.CompletionItemKind.Constant.value,
    "keyword": types.CompletionItemKind.Keyword.value,
}
_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}
_EXAMPLES = 12
_Result = TypeVar("_Result")


@dataclass
class _Document:
    """`checker` is of the file that includes this one, if one does.

    `findings` are those of that whole grammar, and `files` the real paths of its files when it was
    last read. `elsewhere` has the diagnostics of those files that the editor had not open then.
    Until there is a `checker`, the `vocabulary` is that of an earlier text.
    """

    path: str
    text: str
    files: set[str] = field(default_factory=set)
    elsewhere: dict[str, list[types.Diagnostic]] = field(default_factory=dict)
    checker: Checker | None = None
    findings: list[Finding] = field(default_factory=list)
    vocabulary: Vocabulary | None = None
    task: asyncio.Task[None] | None = None

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def is_here(self, place: Location) -> bool:
        return os.path.realpath(place.file) == os.path.realpath(self.path)


class Server:
    def __init__(self, model: files.Path | None) -> None:
        sync = types.TextDocumentSyncKind.Full
        self._server = server = LanguageServer("tagloom", "1", text_document_sync_kind=sync)
        self._model = model
        self._documents: dict[str, _Document] = {}
        self._received: set[str] = set()
        self._worker = ThreadPoolExecutor(1)
        self._edited: dict[str, float] = {}
        """When the editor last opened, changed or closed each real path."""
        # pygls marks each handler, which a bound method does not allow.
        features: dict[str, Callable[..., Any]] = {
            types.INITIALIZED: lambda _: self._watch_files(),
            types.SHUTDOWN: lambda _: self._received.add(types.SHUTDOWN),
            types.EXIT: lambda _: self._received.add(types.EXIT),
            types.WORKSPACE_DID_CHANGE_WATCHED_FILES: lambda _: self._renew([*self._documents]),
            types.TEXT_DOCUMENT_DID_OPEN: lambda p: self._changed(p.text_document.uri),
            types.TEXT_DOCUMENT_DID_CHANGE: lambda p: self._changed(p.text_document.uri),
            types.TEXT_DOCUMENT_DID_SAVE: lambda _: self._renew([*self._documents]),
            types.TEXT_DOCUMENT_DID_CLOSE: lambda p: self._closed(p.text_document.uri),
            types.TEXT_DOCUMENT_DEFINITION: partial(self._definition),
            types.TEXT_DOCUMENT_HOVER: partial(self._hover),
            types.TEXT_DOCUMENT_COMPLETION: partial(self._completion),
        }
        for method, handler in features.items():
            server.feature(method)(handler)

    def serve(self) -> bool:
        """False if the editor says exit without shutdown, which the protocol counts as failure."""
        # A full collection stops both threads, so it is made short and rare.
        gc.freeze()
        gc.set_threshold(_YOUNG)
        sys.setswitchinterval(_SWITCH)
        # pygls closes its stream at the end, and standard output has yet to be flushed then.
        with open(sys.stdout.fileno(), "wb", closefd=False) as output:
            self._server.start_io(stdout=output)
        return self._received != {types.EXIT}

    def _watch_files(self) -> None:
        """Ask to be told when another program changes a rule file."""
        workspace = self._server.client_capabilities.workspace
        watching = workspace.did_change_watched_files if workspace else None
        if watching and watching.dynamic_registration:
            watchers = [types.FileSystemWatcher(f"**/*{suffix}") for suffix in cases.RULE_FILES]
            options = types.DidChangeWatchedFilesRegistrationOptions(watchers)
            wish = types.Registration("rules", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)
            self._server.client_register_capability(types.RegistrationParams([wish]))

    def _changed(self, uri: str) -> None:
        self._renew([uri, *self._touched(uri)])

    def _touched(self, uri: str) -> list[str]:
        """Note an edit. Returns the other open documents in whose grammar this one is."""
        path = os.path.realpath(uris.to_fs_path(uri) or uri)
        self._edited[path] = time.perf_counter()
        return [other for other, d in self._documents.items() if other != uri and path in d.files]

    def _renew(self, some: list[str]) -> None:
        for uri in some:
            text = self._server.workspace.get_text_document(uri).source.removeprefix("\ufeff")
            text = text.replace("\r\n", "\n").replace("\r", "\n")
            document = _Document(uris.to_fs_path(uri) or uri, text)
            if (old := self._documents.get(uri)) and old.task:
                old.task.cancel()
                document.files, document.elsewhere = old.files, old.elsewhere
                document.vocabulary = old.vocabulary
            self._documents[uri] = document
            document.task = asyncio.ensure_future(self._diagnose(uri, document))

    def _closed(self, uri: str) -> None:
        if (document := self._documents.pop(uri, None)) and document.task:
            document.task.cancel()
            self._send(uri, [])
            self._send_unopened(document.elsewhere)
            self._renew(self._touched(uri))

    def _all(self) -> list[_Document]:
        """A copy, for the second thread."""
        return [*self._documents.values()]

    def _open(self, path: str) -> _Document | None:
        return next((d for d in self._all() if d.is_here(Location(path))), None)

    def _text(self, path: str) -> str | None:
        """What is in the editor counts, saved or not."""
        return document.text if (document := self._open(path)) else from_disk(path)

    def _root(self, document: _Document) -> files.Path:
        """The file whose grammar a document is a part of. One that is open may lie anywhere."""
        path = os.path.realpath(document.path)
        others = [d for d in self._all() if d.path != document.path and path in d.files]
        for other in others:
            root = _root_of(Path(other.path)) or other.path
            with suppress(TagloomError):
                text = self._text(os.fspath(root)) or ""
                included = outline(text, os.fspath(root), None, self._text).findings.includes
                if path in map(os.path.realpath, included.values()):
                    return root
        return _root_of(Path(document.path)) or document.path

    def _read(self, document: _Document) -> Checker | None:
        if not (document.checker or document.findings):
            try:
                root = self._root(document)
                checker = Checker(root, None if home_of(root) else self._model, self._text)
                includes = {at: p for own in checker.own for at, p in own.findings.includes.items()}
                document.files = {*map(os.path.realpath, [*checker.texts, *includes.values()])}
                found = checker.read()
                document.findings = found + _at_includes(found, includes)
                document.vocabulary, document.checker = vocabulary_of(checker), checker
            except TagloomError as error:
                document.findings = [Finding(Location(document.path), "error", "error", str(error))]
        return document.checker

    async def _aside(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        return await asyncio.get_running_loop().run_in_executor(self._worker, work, *arguments)

    async def _checker(self, document: _Document) -> Checker | None:
        return document.checker or await self._aside(self._read, document)

    async def _diagnose(self, uri: str, document: _Document) -> None:
        began = time.perf_counter()
        await asyncio.sleep(_PAUSE)
        checker = await self._checker(document)
        if any(self._edited.get(path, began) > began for path in document.files):
            self._renew([uri])  # It was not yet known to include a file that has changed.
            return
        self._publish(uri, document, document.findings)
        await asyncio.sleep(4 * _PAUSE)
        proved: list[Finding] = []
        proofs = checker.proved() if checker else iter(())
        while await self._aside(_take_turn, proofs, proved):
            pass
        if proved:
            self._publish(uri, document, merged(document.findings, proved))

    def _publish(self, uri: str, document: _Document, findings: list[Finding]) -> None:
        """Another open file publishes its own findings."""
        own = [
            self._diagnostic(document.lines, f) for f in findings if document.is_here(f.location)
        ]
        self._send(uri, own, self._server.workspace.get_text_document(uri).version)
        texts = document.checker.texts if document.checker else {}
        before, document.elsewhere = document.elsewhere, {}
        for file, found in groupby(sorted(findings), lambda finding: finding.location.file):
            if os.path.realpath(file) in document.files and not self._open(file):
                lines = texts.get(file, "").split("\n")
                diagnostics = document.elsewhere.setdefault(os.path.abspath(file), [])
                diagnostics += [self._diagnostic(lines, finding) for finding in found]
        self._send_unopened(before | document.elsewhere)

    def _send_unopened(self, paths: Iterable[str]) -> None:
        """Several open grammars may include one file, and find the same in it."""
        for path in paths:
            if not self._open(path):
                found = [x for d in self._documents.values() for x in d.elsewhere.get(path, ())]
                self._send(uris.from_fs_path(path) or path, [*{repr(x): x for x in found}.values()])

    def _send(self, uri: str, found: list[types.Diagnostic], version: int | None = None) -> None:
        parameters = types.PublishDiagnosticsParams(uri, found, version)
        self._server.text_document_publish_diagnostics(parameters)

    def _diagnostic(self, lines: list[str], finding: Finding) -> types.Diagnostic:
        is_needless = finding.kind in ("unused", "dead")
        return types.Diagnostic(
            self._range(lines, finding.location),
            finding.message,
            _SEVERITIES[finding.severity],
            finding.kind,
            source="tagloom",
            tags=[types.DiagnosticTag.Unnecessary] if is_needless else [],
        )

    def _range(self, lines: list[str], place: Location, end: int | None = None) -> types.Range:
        """The word at a place, in the units that the editor counts in."""
        number, start = max(place.line - 1, 0), max(place.column - 1, 0)
        line = "".join(lines[number : number + 1])
        word = _WORD.match(line, start)
        ends = start, (word.end() if word else start) if end is None else end
        units = self._server.workspace.position_codec.client_num_units
        return types.Range(*(types.Position(number, units(line[:n])) for n in ends))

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

    async def _statement(self, document: _Document, name: str, place: Location) -> Statement | None:
        checker = await self._checker(document)
        for scope in (own.scope for own in checker.own) if checker else ():
            if statement := scope.definition(name, _number_at(scope, document, place)):
                return statement
            if statement := scope.templates.get(name.removeprefix("T:"), scope.templates.get(name)):
                return statement
        return None

    async def _definition(self, asked: types.DefinitionParams) -> types.Location | None:
        document = self._documents[uri := asked.text_document.uri]
        name, place, _ = self._word(document, asked.position)
        if not (statement := await self._statement(document, name, place)):
            return None
        assert document.checker
        at = statement.problems.place(statement.tree.token())
        target = uri if document.is_here(at) else uris.from_fs_path(os.path.abspath(at.file))
        lines = document.checker.texts[at.file].split("\n")
        return types.Location(target or uri, self._range(lines, at))

    async def _hover(self, asked: types.HoverParams) -> types.Hover | None:
        document = self._documents[asked.text_document.uri]
        name, place, _ = self._word(document, asked.position)
        statement, checker = await self._statement(document, name, place), document.checker
        if not (checker and name):
            return None
        if statement:
            at = statement.problems.place(statement.tree.token())
            source = Quoter(checker.texts.items()).statement(at)
            text = f"```tagloom\n{source}\n```\n{os.path.basename(at.file)}, line {at.line}"
        elif not (text := _about(checker, name)):
            return None
        content = types.MarkupContent(types.MarkupKind.Markdown, text)
        return types.Hover(content, self._range(document.lines, place))

    async def _completion(self, asked: types.CompletionParams) -> list[SimpleNamespace]:
        """A large grammar is not read for this: its last reading serves, with any new names.

        pygls writes a plain object's fields as they are, ten times as fast as a CompletionItem's.
        """
        document = self._documents[asked.text_document.uri]
        _, place, at = self._word(document, asked.position)
        vocabulary = document.vocabulary
        if vocabulary and vocabulary.size >= LARGE and not document.checker:
            vocabulary = vocabulary.with_definitions(document.text)
        elif not (await self._checker(document) and (vocabulary := document.vocabulary)):
            return []
        # An editor's own idea of a word ends at the $ of PRP$.
        typed = self._range(document.lines, place, max(at, place.column - 1))
        ends = {"start": typed.start, "end": typed.end}
        span = {end: {"line": to.line, "character": to.character} for end, to in ends.items()}
        return [
            SimpleNamespace(
                label=word,
                kind=_KINDS[what],
                detail=what,
                textEdit={"range": span, "newText": word},
            )
            for word, what in vocabulary.words()
        ]


def _take_turn(proofs: Iterator[Finding | None], proved: list[Finding]) -> bool:
    """Returns whether there may be more to prove."""
    end = time.perf_counter() + _TURN
    for finding in proofs:
        if finding:
            proved.append(finding)
        if time.perf_counter() > end:
            return True
    return False


def _number_at(scope: Scope, document: _Document, place: Location) -> int:
    """That of the statement in which a place is."""
    is_here = cache(lambda file: document.is_here(Location(file)))
    for statement in reversed(scope.statements):
        if statement.tree.data != "nothing":
            start = statement.problems.place(statement.tree.token())
            if start[1:] <= place[1:] and is_here(start.file):
                return statement.number
    return 0


def _at_includes(findings: list[Finding], includes: dict[Location, str]) -> list[Finding]:
    """An error at each INCLUDE that leads, through however many files, to errors."""
    found = []
    for place, path in includes.items():
        reached = [path]
        for file in reached:
            reached += [p for at, p in includes.items() if at.file == file and p not in reached]
        if errors := [f for f in findings if f.severity == "error" and f.location.file in reached]:
            first = errors[0].location
            name = os.path.relpath(first.file, os.path.dirname(place.file) or ".")
            more = f" (and {len(errors) - 1:,} more)" if errors[1:] else ""
            message = f"{first._replace(file=name)}: {errors[0].message}{more}"
            found.append(Finding(place, "error", "error", message))
    return found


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
