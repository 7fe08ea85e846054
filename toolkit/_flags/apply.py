"""`tagloom apply`."""

from tagloom._api.apply import apply
from tagloom._flags.command import Command, Commands
from tagloom.runtime.cg.options import CG3_VERSIONS, Options
from tagloom.runtime.formats import registry

_SWITCHES = (
    ("-t --trace", "mark readings with the rules that acted, and show those removed"),
    ("-e --show-end-tags", "show <<< on each window's last cohort"),
    ("-z --null-flush", "at a NUL, finish and flush the output, and start afresh"),
    ("--split-mappings", "write a reading for each mapping tag"),
    ("--unique-tags", "write a repeated tag once"),
    ("--no-pass-origin", "stop linked tests at the rule's target"),
    ("--like-cg3", "read and write a stream just as vislcg3 or cg-proc does"),
    ("--surface-case", "give each base form the capitals of its word form (cg-proc -w)"),
    ("--no-word-forms", "leave out the word forms (cg-proc -n)"),
    ("--first-reading", "write only the first reading that is left (cg-proc -1)"),
    ("--generation", "leave out ^, $ and the readings' tags (cg-proc -g)"),
)


def declare_cg3_version(command: Command) -> None:
    command.add(
        "--cg3-version",
        choices=CG3_VERSIONS,
        default=CG3_VERSIONS[0],
        help=f"the version of CG-3 to behave as ({CG3_VERSIONS[0]})",
    )


def declare(commands: Commands) -> None:
    command = commands.new("apply", apply, "run rules on text that already has tags or readings")
    command.add(
        "-g",
        "--grammar",
        dest="rules",
        required=True,
        metavar="RULES",
        help="a rule file, or a compiled one",
    )
    command.reads(registry.TAGGED, "cg")
    command.column("2, or xpos in CoNLL-U")
    command.add("--reference", action="store_true", help="use the slow reference interpreter")
    command.threads()
    command.streams()
    for flags, summary in _SWITCHES:
        command.add(*flags.split(), action="store_true", help=summary)
    command.add("-s", "--sections", default=0, metavar="LIST", help="to run: N for 1-N, or 1,4-6")
    declare_cg3_version(command)
    usual = Options()
    for flag, default, summary in (
        ("--soft-limit", usual.soft_limit, "after which SOFT-DELIMITERS end a window"),
        ("--hard-limit", usual.hard_limit, "in a window at most"),
    ):
        command.add(
            flag, type=int, default=default, metavar="N", help=f"cohorts {summary} ({default})"
        )
