"""Writes what was learned as a model's folder, all or nothing."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import tomli_w

from tagloom.compiler import counts
from tagloom.compiler.printer import rule_text
from tagloom.compiler.settings import read_settings
from tagloom.compiler.source import SETTINGS_FILE, Source
from tagloom.runtime import files
from tagloom.runtime.errors import Location, TagloomError
from tagloom.training.learner import Learned

LEARNED_FILE = "learned.rules"
_HEADER = """\
# Transformations, applied in this order. Each score is the tags that the rule mended less those it
# broke, on training text that the lexicon had not seen. Training writes this file afresh.

"""


def check_replaceable(path: files.Path) -> None:
    """Refuse a place that holds anything but an earlier model, before any time is spent."""
    folder = Path(path)
    if (folder / SETTINGS_FILE).exists():
        read_settings(folder / SETTINGS_FILE)
    elif folder.exists() and (
        not folder.is_dir() or any(not f.name.endswith(".rules") for f in folder.iterdir())
    ):
        cause = "this exists and is not a model's folder; name a new or empty one"
        raise TagloomError(cause, Location(str(folder)))


def write(path: files.Path, source: Source, learned: Sequence[Learned]) -> None:
    """An earlier model's other files stay, with its credit and its list of other rule files."""
    folder = Path(path).resolve()
    settings = replace(source.settings, rules=(LEARNED_FILE,))
    if (folder / SETTINGS_FILE).exists():
        old = read_settings(folder / SETTINGS_FILE)
        rules = old.rules if LEARNED_FILE in old.rules else (LEARNED_FILE, *old.rules)
        kept = {key: getattr(old, key) for key in ("description", "credit", "license")}
        settings = replace(settings, rules=rules, **kept)
    table = asdict(settings)
    texts = {
        settings.lexicon: counts.lexicon_text(source.lexicon),
        LEARNED_FILE: _HEADER + "".join(map(_line, learned)),
    }
    if source.unlisted:
        texts[settings.guesser.unlisted] = counts.lexicon_text(source.unlisted)
    if settings.chooser == "hmm":
        texts[settings.hmm.counts] = counts.trigrams_text(source.trigrams)
    else:
        del table["hmm"]
    _put(folder, {**texts, SETTINGS_FILE: tomli_w.dumps(table)})


def _line(item: Learned) -> str:
    score = f"score {item.mended - item.broken} (+{item.mended} -{item.broken})"
    return f"{rule_text(item.rule):<67} # {score}\n"


def _put(folder: Path, texts: dict[str, str]) -> None:
    """Every file is written in full before any is moved in, and a failure moves them all back."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".tagloom-", dir=folder))
    moved = []
    try:
        for name, text in texts.items():
            (scratch / name).write_bytes(text.encode())
            if (folder / name).exists():
                shutil.copy2(folder / name, scratch / f"{name}.old")
        for name in texts:
            moved.append(name)
            os.replace(scratch / name, folder / name)
    except BaseException:
        for name in moved:
            if (scratch / f"{name}.old").exists():
                os.replace(scratch / f"{name}.old", folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        raise
    finally:
        shutil.rmtree(scratch)
