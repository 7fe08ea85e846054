"""`tagloom apply`."""

import tagloom
from tagloom.cli.command import Commands
from tagloom.runtime import stream


def declare(commands: Commands) -> None:
    command = commands.new("apply", tagloom.apply, "run rules on text that already has tags")
    command.add(
        "-g", "--grammar", dest="rules", required=True, metavar="RULES", help="a rule or .tlm file"
    )
    command.reads(stream.TAGGED, "cg")
    command.column("2, or xpos in CoNLL-U")
    command.add("--reference", action="store_true", help="use the slow reference interpreter")
    command.streams()
