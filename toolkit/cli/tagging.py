"""`tagloom tag`."""

from typing import Any

import tagloom
from tagloom.cli.command import MODEL, Commands
from tagloom.runtime import stream


def _tag(model: str, **options: Any) -> None:
    tagloom.load(model).tag_files(**options)


def declare(commands: Commands) -> None:
    command = commands.new("tag", _tag, "tag text")
    command.add("-m", "--model", default="en", help=MODEL)
    command.reads(stream.UNTAGGED, "text, or conllu for a file named so")
    command.add(
        "--to",
        dest="output_format",
        choices=stream.OUTPUTS,
        help="default: slash; conllu from conllu",
    )
    command.threads()
    command.streams()
