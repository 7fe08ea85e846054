"""For `train --analyser`: any corpus or raw text, as streams to learn from."""

import io
import os
import pathlib
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from tagloom.compiler.folder.settings import Settings
from tagloom.compiler.folder.source import SETTINGS_FILE, ModelSource, folder_settings
from tagloom.compiler.readings.build import CHOOSER, build_readings
from tagloom.compiler.readings.weights import Readings
from tagloom.runtime import files
from tagloom.runtime.analyser import lookup
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path
from tagloom.runtime.formats import registry
from tagloom.runtime.formats.detection import HEAD_SIZE
from tagloom.runtime.model import Model
from tagloom.runtime.readings.runner import ReadingsRunner
from tagloom.training.analyser import gold
from tagloom.training.corpus import read_for_training
from tagloom.training.options import TrainOptions, paths_of
from tagloom.training.text import head_of


@contextmanager
def as_streams(
    paths: Sequence[Path], options: TrainOptions, output: Path | None = None
) -> Iterator[tuple[Sequence[Path], TrainOptions]]:
    """The gold streams, and options that name only streams. `output` may have settings already."""
    if options.analyser is None:
        yield paths, options
        return
    raw = paths_of(options.raw)
    gold_format = options.input_format or _stream_format(paths, options.encoding)
    raw_format = options.raw_format or _stream_format(raw, options.encoding)
    format = next((f for f in (gold_format, raw_format) if f in registry.AMBIGUOUS), "apertium")
    is_corpus = bool(paths) and gold_format not in registry.AMBIGUOUS
    is_text = bool(raw) and raw_format not in registry.AMBIGUOUS
    changed = replace(options, input_format=gold_format or format, raw_format=raw_format)
    with tempfile.TemporaryDirectory(prefix="tagloom-") as scratch:

        def written(name: str, text: str) -> str:
            pathlib.Path(scratch, name).write_text(text, options.encoding or "utf-8")
            return os.path.join(scratch, name)

        model = _bare_model(options.analyser, output) if is_corpus or is_text else None
        if model and is_corpus:
            sentences, name = read_for_training(paths, options), files.name_of(paths[0])
            paths = [
                written("gold", gold.stream_of(sentences, lookup.maker(model)().readings, name))
            ]
            changed = replace(changed, input_format="apertium", column=None, word_column=None)
        if model and is_text:
            sources = [(path, raw_format or registry.usual_input(path, model)) for path in raw]
            out = io.BytesIO()
            ReadingsRunner(model).tag_streams(sources, out, format, options.encoding)
            changed = replace(
                changed, raw=written("raw", out.getvalue().decode()), raw_format=format
            )
        yield paths, changed


def _stream_format(paths: Sequence[Path], encoding: str | None) -> str | None:
    """That of the first file, if it is an analyser's stream."""
    if not paths:
        return None
    if paths[0] == "-" or (os.path.exists(paths[0]) and not os.path.isfile(paths[0])):
        cause = "the format of a pipe cannot be detected; name it with --from or --raw-from"
        raise TagloomError(cause, Location(files.name_of(paths[0])))
    return registry.by_content(head_of(paths[0], encoding)[:HEAD_SIZE], registry.AMBIGUOUS)


def _bare_model(analyser: Path, output: Path | None) -> Model:
    """The analyser alone, with the settings of an earlier model of readings."""
    settings, folder = Settings(chooser=CHOOSER), os.curdir
    if output is not None and pathlib.Path(output, SETTINGS_FILE).exists():
        earlier = folder_settings(output)
        settings, folder = (
            (earlier, os.fspath(output)) if earlier.chooser == CHOOSER else (settings, folder)
        )
    own = replace(settings.analyser, file=os.path.abspath(analyser), guesses="")
    return build_readings(
        ModelSource(folder, replace(settings, analyser=own), chooser_settings=Readings())
    ).model
