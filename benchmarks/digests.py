"""Checks that a change leaves the built-in models, and what the commands write, byte for byte.

It compares SHA-256 digests with those in digests.tsv: of each built-in .tlm file, of `tag` on EWT
dev in every output format, and of `apply -t` on the streams. GRAMMARS is a folder that has
apertium-eng.eng.rlx, apertium-spa.spa.rlx and apertium-rus.rus.rlx somewhere below it.
"""

import argparse
import hashlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from tagloom.runtime import built_in

RECORD = Path(__file__).with_name("digests.tsv")
OUTPUTS = ("slash", "tsv", "conllu", "jsonl", "cg")
REQUESTS = ("--to tsv --threshold 0.1", "--to jsonl --probabilities", "--decoder posterior")


def written(*arguments: object, text: bytes = b"") -> bytes:
    command = [sys.executable, "-m", "tagloom", *map(str, arguments)]
    return subprocess.run(command, input=text, capture_output=True, check=True).stdout


def tagged(data: Path) -> Iterator[tuple[str, bytes]]:
    corpus = data / "ewt/dev.conllu.xz"
    lines = written("tag", corpus).splitlines(keepends=True)
    text = b"".join(line[9:] for line in lines if line.startswith(b"# text = "))
    for model, file in zip(built_in.names(), built_in.files(), strict=True):
        yield f"{model}.tlm", Path(file).read_bytes()
        yield f"tag -m {model} --from conllu", written("tag", "-m", model, corpus)
        for flags in (*(f"--to {name}" for name in OUTPUTS), *REQUESTS):
            yield f"tag -m {model} {flags}", written("tag", "-m", model, *flags.split(), text=text)


def traced(data: Path, grammars: Path) -> Iterator[tuple[str, bytes]]:
    for language in ("eng", "spa", "rus"):
        grammar = next(grammars.rglob(f"apertium-{language}.{language}.rlx"))
        for format in ("cg", "apertium"):
            stream = data / f"streams/{language}.{format}.xz"
            output = written("apply", "-t", "-g", grammar, "--from", format, stream)
            yield f"apply -t {language}.{format}", output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default="../shared/data")
    parser.add_argument("grammars", type=Path, nargs="?")
    parser.add_argument("--write", action="store_true", help="record the digests that are found")
    options = parser.parse_args()
    rows = RECORD.read_text().splitlines() if RECORD.exists() else []
    recorded = dict(row.split("\t") for row in rows)
    outputs = dict(tagged(options.data))
    if options.grammars:
        outputs |= traced(options.data, options.grammars)
    found = {name: hashlib.sha256(output).hexdigest() for name, output in outputs.items()}
    changed = [name for name in found if found[name] != recorded.get(name)]
    for name in changed:
        print("changed:", name)
    print(f"{len(found) - len(changed)} of {len(found)} digests are unchanged")
    if options.write:
        RECORD.write_text("".join(f"{k}\t{v}\n" for k, v in (recorded | found).items()))
    elif changed:
        sys.exit(1)


if __name__ == "__main__":
    main()
