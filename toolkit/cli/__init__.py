"""The command line. Each command parses its arguments and calls one function of `tagloom`."""

import argparse
import atexit
import gc
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import tagloom
from tagloom._flags.command import Commands, Formatter
from tagloom.cli.results import FailedError

# Only the module of the command that is called is imported, which keeps the start quick.
_GROUPS = {
    "_flags.tag": ("tag",),
    "_flags.apply": ("apply",),
    "cli.cg3": ("cg-proc", "vislcg3", "cg-comp"),
    "cli.apertium_tagger": ("apertium-tagger",),
    "cli.compile": ("compile", "info", "export"),
    "cli.train": ("train", "eval"),
    "cli.workbench": ("init", "check", "trace", "test", "diff", "report", "draw", "lsp"),
}
_COMPILING = ("compile", "check", "apply", "cg-comp", "cg-proc", "vislcg3")


class _Stopped(BaseException):
    """A signal, raised so that a half-written file is removed on the way out."""


def main(argv: Sequence[str] | None = None) -> int:
    """0 on success, 1 when a file, rule or check is at fault, 2 for wrong usage."""
    _stand_in_for_closed_streams()
    arguments = list(sys.argv[1:] if argv is None else argv)
    if arguments[:2] in (["-z", "cg-proc"], ["-z", "apertium-tagger"], ["-z", "tag"]):
        # Apertium puts -z after the first word of each command in a mode.
        arguments[:2] = arguments[1], "-z"
    options = vars(_parser(arguments[0] if arguments else "").parse_args(arguments))
    run, parser = options.pop("run"), options.pop("parser")
    if argv is None and arguments[0] in _COMPILING:
        # A large grammar is half a million objects, all in use. Walking them would free nothing.
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
    try:
        with _stopped_by_signals(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(message, file=sys.stderr)
            run(**options)
        sys.stdout.flush()
    except tagloom.TagloomError as error:
        return _failed(str(error) if error.location else f"tagloom: {error}")
    except FailedError:
        return 1
    except ValueError as error:
        parser.error(str(error))
    except BrokenPipeError:
        _discard_output()
    except OSError as error:
        return _failed(f"{error.filename or 'tagloom'}: {error.strerror or error}")
    except MemoryError as error:
        return _failed(f"tagloom: {str(error) or 'out of memory'}")
    return 0


@contextmanager
def _stopped_by_signals() -> Iterator[None]:
    """Clean up, and then die of the signal: only that makes a shell leave the loop it is in."""

    def stop(number: int, _: object) -> None:
        raise _Stopped(number)

    usual = {}
    with suppress(ValueError):  # Only the main thread has signals.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                usual[number] = signal.signal(number, stop)
    try:
        yield
    except _Stopped as stopped:
        signal.signal(stopped.args[0], signal.SIG_DFL)
        signal.raise_signal(stopped.args[0])
        # The first process of a container survives that.
        os._exit(128 + stopped.args[0])
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


def _stand_in_for_closed_streams() -> None:
    """Writing a result to a closed stream is an error, and a message to one is lost."""
    for name, access in (("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY)):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), "w"))


def _failed(message: str) -> int:
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()
    print(message, file=sys.stderr)
    return 1


def _discard_output() -> None:
    """Python flushes standard output once more on its way out, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("tagloom", version("tagloom"))
        parser.exit()


def _parser(command: str) -> argparse.ArgumentParser:
    # Abbreviated flags are off: any new flag could break a script that relied on one.
    parser = argparse.ArgumentParser(
        prog="tagloom",
        description="A part-of-speech tagger compiled to finite-state transducers.",
        allow_abbrev=False,
        formatter_class=Formatter,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version"
    )
    commands = Commands(parser)
    for group in [name for name, own in _GROUPS.items() if command in own] or _GROUPS:
        import_module(f"tagloom.{group}").declare(commands)
    return parser
