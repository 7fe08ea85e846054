"""`tagloom train` and `eval`."""

from typing import Any

import tagloom
from tagloom import tables
from tagloom.cli.command import MODEL, Commands, show
from tagloom.learning import PRESETS
from tagloom.runtime import stream


def _eval(as_json: bool, **options: Any) -> None:
    show(tagloom.evaluate(**options), tables.evaluation_text, as_json)


def declare(commands: Commands) -> None:
    command = commands.new("train", tagloom.train, "learn a model from a tagged corpus")
    command.add("corpora", nargs="+", metavar="CORPUS")
    command.add("-o", "--output", required=True, metavar="DIR")
    command.add(
        "--preset", choices=PRESETS, default="default", help="fast: no HMM (default: default)"
    )
    command.column("xpos in CoNLL-U, else 2")
    command.add("--dev", metavar="FILE", help="a corpus on which to choose the number of rules")
    command.add("--order", type=int, choices=(2, 3), default=3, help="of the HMM (default: 3)")
    command.add("--max-rules", type=int, metavar="N", help="the most transformations to learn")
    command.reads(stream.CORPORA, "known by content")

    command = commands.new("eval", _eval, "measure a model against a tagged corpus")
    command.add("-m", "--model", default="en", help=MODEL)
    command.add("gold", nargs="+", metavar="GOLD")
    command.column("the model's in CoNLL-U, else 2")
    command.add("--json", dest="as_json", action="store_true")
    command.reads(stream.CORPORA, "known by content")
