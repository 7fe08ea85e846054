"""The command line. Each command parses its arguments and calls one function of `tagloom`."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import tagloom
from tagloom.cli import applying, compiling, learning, tagging
from tagloom.cli.command import Commands


def main(argv: Sequence[str] | None = None) -> int:
    """0 on success, 1 when a file, rule or check is at fault, 2 for wrong usage."""
    options = vars(_parser().parse_args(argv))
    run, parser = options.pop("run"), options.pop("parser")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(message, file=sys.stderr)
            run(**options)
        sys.stdout.flush()
    except tagloom.TagloomError as error:
        print(error if error.location else f"tagloom: {error}", file=sys.stderr)
        return 1
    except ValueError as error:
        parser.error(str(error))
    except BrokenPipeError:
        _discard_output()
    except OSError as error:
        _discard_output()
        print(f"{error.filename or 'tagloom'}: {error.strerror or error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("tagloom: out of memory", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _discard_output() -> None:
    """Python flushes standard output once more on its way out, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("tagloom", version("tagloom"))
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    # Abbreviated flags are off: any new flag could break a script that relied on one.
    parser = argparse.ArgumentParser(
        prog="tagloom",
        description="A part-of-speech tagger compiled to finite-state transducers.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version"
    )
    commands = Commands(parser)
    for group in (tagging, applying, compiling, learning):
        group.declare(commands)
    return parser
