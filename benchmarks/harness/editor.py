"""An editor's side of the Language Server Protocol, over the pipes of `tagloom lsp`."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from benchmarks.harness.measure import TAGLOOM


class Editor:
    """It has one file open."""

    def __init__(self, requests: IO[bytes], replies: IO[bytes], path: Path) -> None:
        self._requests, self._replies, self._uri = requests, replies, path.resolve().as_uri()
        self._number = 0
        self._shown: list[str] = []
        self.ask("initialize", {"capabilities": {}, "processId": None})
        self.tell("initialized", {})
        item = {"uri": self._uri, "languageId": "cg3", "version": 0}
        self.tell(
            "textDocument/didOpen", {"textDocument": item | {"text": path.read_text("utf-8")}}
        )
        while "diagnostics" not in self._receive().get("params", ()):
            pass

    def tell(self, method: str, parameters: object, **more: object) -> None:
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": parameters, **more})
        self._requests.write(f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
        self._requests.flush()

    def ask(self, method: str, parameters: object) -> Any:
        self._number += 1
        self.tell(method, parameters, id=self._number)
        while (reply := self._receive()).get("id") != self._number:
            pass
        return reply["result"]

    def change(self, text: str) -> None:
        self._number += 1
        document = {"uri": self._uri, "version": self._number}
        parameters = {"textDocument": document, "contentChanges": [{"text": text}]}
        self.tell("textDocument/didChange", parameters)

    def complete(self, line: int, character: int) -> list[str]:
        position = {"line": line, "character": character}
        found = self.ask(
            "textDocument/completion", {"textDocument": {"uri": self._uri}, "position": position}
        )
        return [item["label"] for item in (found["items"] if isinstance(found, dict) else found)]

    def await_diagnostic(self, words: str) -> None:
        while not any(words in message for message in self._shown):
            self._receive()

    def _receive(self) -> dict[str, Any]:
        heads = {}
        while line := self._replies.readline().strip():
            name, _, value = line.partition(b":")
            heads[name.lower()] = value
        if not heads:
            raise SystemExit("tagloom lsp has ended; it needs the extra `lsp`")
        message: dict[str, Any] = json.loads(self._replies.read(int(heads[b"content-length"])))
        if message.get("method") == "textDocument/publishDiagnostics":
            self._shown = [each["message"] for each in message["params"]["diagnostics"]]
        return message


@contextmanager
def editing(path: Path) -> Iterator[Editor]:
    """An editor that has opened the file and got its first diagnostics."""
    pipe = subprocess.PIPE
    with subprocess.Popen([TAGLOOM, "lsp"], stdin=pipe, stdout=pipe) as server:
        assert server.stdin
        assert server.stdout
        try:
            yield Editor(server.stdin, server.stdout, path)
        finally:
            server.terminate()
