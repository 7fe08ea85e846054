"""`tagloom compile`, `info` and `export`."""

from typing import Any

import tagloom
from tagloom._flags.command import MODEL, Command, Commands
from tagloom.cli import model_text
from tagloom.cli.results import say, show


def _compile(**options: Any) -> None:
    info = tagloom.compile(**options)
    if options["verify"]:
        say(model_text.verified_text(info))


def _info(model: str | None, named: str | None, as_json: bool) -> None:
    show(tagloom.info(model or named or "en"), model_text.info_text, as_json)


def _export(model: str | None, named: str | None, folder: str) -> None:
    say("\n".join(tagloom.export(model or named or "en", folder)))


def _model(command: Command) -> None:
    command.add("model", nargs="?", metavar="MODEL", help=f"{MODEL}, or a rule file")
    command.add("-m", "--model", dest="named", metavar="MODEL", help="the same")


def declare(commands: Commands) -> None:
    command = commands.new("compile", _compile, "compile a rule file or a model's folder")
    command.add("source", metavar="SOURCE")
    command.add("-o", "--output", required=True, metavar="OUT.tlm")
    command.add("--verify", action="store_true", help="check each stage against OpenFst")
    command.add("--budget", type=int, metavar="ARCS", help="the most arcs in a stage")

    command = commands.new("info", _info, "show what a model is made of")
    _model(command)
    command.json()

    command = commands.new("export", _export, "write a model's stages for OpenFst")
    _model(command)
    command.add("-o", "--output", dest="folder", required=True, metavar="DIR")
