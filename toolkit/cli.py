"""The command line. Each command parses its arguments and calls one function of `tagloom`."""

import argparse
import codecs
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import tagloom
from tagloom import tables
from tagloom.learning import PRESETS
from tagloom.runtime import stream
from tagloom.runtime.files import write_all

_MODEL = "a built-in name, a model's folder or a .tlm file (default: en)"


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


def _tag(model: str, **options: Any) -> None:
    tagloom.load(model).tag_files(**options)


def _compile(**options: Any) -> None:
    info = tagloom.compile(**options)
    if options["verify"]:
        _print(tables.verified_text(info))


def _info(model: str | None, named: str | None, as_json: bool) -> None:
    _show(tagloom.info(model or named or "en"), tables.info_text, as_json)


def _export(model: str | None, named: str | None, folder: str) -> None:
    _print("\n".join(tagloom.export(model or named or "en", folder)))


def _eval(as_json: bool, **options: Any) -> None:
    _show(tagloom.evaluate(**options), tables.evaluation_text, as_json)


def _show(result: dict[str, Any], as_text: Callable[[dict[str, Any]], str], as_json: bool) -> None:
    _print(json.dumps(result, indent=2) if as_json else as_text(result))


def _print(text: str) -> None:
    """In UTF-8 whatever the locale, as all other output is."""
    write_all(sys.stdout.buffer, f"{text}\n".encode(errors="surrogateescape"))


def _column(text: str) -> str | int:
    if text in stream.CONLLU_COLUMNS:
        return text
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected upos, xpos or a number from 1, not {text!r}")
    return int(text)


def _encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"there is no encoding {name!r}") from None
    return name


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
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Callable[..., object], summary: str) -> Callable[..., object]:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(run=run, parser=sub)
        return sub.add_argument

    def reads(add: Callable[..., object], formats: Sequence[str], usual: str) -> None:
        default = usual if usual in formats else None
        add(
            "--from",
            dest="input_format",
            choices=formats,
            default=default,
            help=f"default: {usual}",
        )
        add("--encoding", type=_encoding, metavar="NAME", help="of the input, if it is not UTF-8")

    def streams(add: Callable[..., object]) -> None:
        add("inputs", nargs="*", default=["-"], metavar="FILE", help="default: standard input")
        add("-o", "--output", default="-", metavar="OUT", help="replaced only on success")

    def column(add: Callable[..., object], default: str) -> None:
        add(
            "--column",
            type=_column,
            metavar="upos|xpos|N",
            help=f"of the tags (default: {default})",
        )

    def model(add: Callable[..., object]) -> None:
        add("model", nargs="?", metavar="MODEL", help=f"{_MODEL}, or a rule file")
        add("-m", "--model", dest="named", metavar="MODEL", help="the same")

    add = command("tag", _tag, "tag text")
    add("-m", "--model", default="en", help=_MODEL)
    reads(add, stream.UNTAGGED, "text, or conllu for a file named so")
    add(
        "--to",
        dest="output_format",
        choices=stream.OUTPUTS,
        help="default: slash; conllu from conllu",
    )
    streams(add)

    add = command("apply", tagloom.apply, "run rules on text that already has tags")
    add("-g", "--grammar", dest="rules", required=True, metavar="RULES", help="a rule or .tlm file")
    reads(add, stream.TAGGED, "cg")
    column(add, "2, or xpos in CoNLL-U")
    add("--reference", action="store_true", help="use the slow reference interpreter")
    streams(add)

    add = command("compile", _compile, "compile a rule file or a model's folder")
    add("source", metavar="SOURCE")
    add("-o", "--output", required=True, metavar="OUT.tlm")
    add("--verify", action="store_true", help="check each stage against OpenFst")
    add("--budget", type=int, metavar="ARCS", help="the most arcs in a stage")

    add = command("train", tagloom.train, "learn a model from a tagged corpus")
    add("corpora", nargs="+", metavar="CORPUS")
    add("-o", "--output", required=True, metavar="DIR")
    add("--preset", choices=PRESETS, default="default", help="fast: no HMM (default: default)")
    column(add, "xpos in CoNLL-U, else 2")
    add("--dev", metavar="FILE", help="a corpus on which to choose the number of rules")
    add("--order", type=int, choices=(2, 3), default=3, help="of the HMM (default: 3)")
    add("--max-rules", type=int, metavar="N", help="the most transformations to learn")
    reads(add, stream.CORPORA, "known by content")

    add = command("eval", _eval, "measure a model against a tagged corpus")
    add("-m", "--model", default="en", help=_MODEL)
    add("gold", nargs="+", metavar="GOLD")
    column(add, "the model's in CoNLL-U, else 2")
    add("--json", dest="as_json", action="store_true")
    reads(add, stream.CORPORA, "known by content")

    add = command("info", _info, "show what a model is made of")
    model(add)
    add("--json", dest="as_json", action="store_true")

    add = command("export", _export, "write a model's stages for OpenFst")
    model(add)
    add("-o", "--output", dest="folder", required=True, metavar="DIR")
    return parser
