"""`tagloom tag`."""

from typing import Any

from tagloom._flags.command import MODEL, Commands
from tagloom.runtime.formats import registry
from tagloom.runtime.model import DECODERS
from tagloom.tagger import load


def _tag(model: str, decoder: str | None, **options: Any) -> None:
    load(model, decoder=decoder).tag_files(**options)


def declare(commands: Commands) -> None:
    command = commands.new("tag", _tag, "tag text")
    command.add("-m", "--model", default="en", help=MODEL)
    formats = registry.names(lambda row: row.words or (row.tags and not row.has_readings))
    command.reads(formats, "text, or tsv for a given column, or conllu for a file named so")
    command.given("where it was in training")
    command.add(
        "--to",
        dest="output_format",
        choices=registry.OUTPUTS,
        help="default: slash; conllu from conllu; tsv for several columns or tags",
    )
    command.add("--decoder", choices=DECODERS, help="posterior: each word's likeliest tag")
    command.add("--probabilities", action="store_true", help="of each word's tags, in jsonl")
    command.several_tags()
    command.threads()
    command.streams()
