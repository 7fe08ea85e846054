"""The formats by name, and the loop that draws batches from a source."""

from collections.abc import Callable, Iterator, Sequence

from tagloom.runtime.core.batch import Batch
from tagloom.runtime.core.request import BEST_ONLY, OutputRequest
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Source, UndecodableError, chunks, name_of, plain_name
from tagloom.runtime.formats import readers, writers
from tagloom.runtime.formats.reader import Reader
from tagloom.runtime.formats.tokenizer import TextReader
from tagloom.runtime.model import Model

UNTAGGED = ("text", "tokens", "vertical", "conllu")
AMBIGUOUS = ("cg", "apertium")
TAGGED = (*AMBIGUOUS, "slash", "tsv", "conllu")
INPUTS = tuple(dict.fromkeys(UNTAGGED + TAGGED))
CORPORA = ("conllu", "tsv", "slash")
OUTPUTS = ("slash", "tsv", "conllu", "jsonl", "cg")
CONLLU_COLUMNS = {"upos": (4, 4), "xpos": (5, 5), "feats": (4, 6)}
"""The first and last column of each kind of tag. A "feats" tag is UPOS and FEATS joined by |."""


def is_conllu(source: Source) -> bool:
    return plain_name(source).endswith((".conllu", ".conll-u"))


def check_input(format: str, model: Model) -> None:
    if model.given and format in UNTAGGED and format not in CORPORA:
        cause = f"this model reads each word with a tag, and {format} has none"
        raise TagloomError(f"{cause}; tag it first, and read that as tsv", Location(model.name))
    if not model.given and format in CORPORA and format not in UNTAGGED:
        words = "vertical, which reads the first column" if format == "tsv" else "tokens"
        raise ValueError(f"{format} is for a model that reads a given column; use {words}")


def column_of(setting: str) -> str | int | None:
    return int(setting) if setting.isascii() and setting.isdecimal() else setting or None


def _given_reader(format: str, model: Model, column: str | int | None) -> Reader:
    """The column is where it was in training, if the format can have it there."""
    assert model.given
    if column is None and format != "slash":
        column, tags = column_of(model.given.column), column_of(model.given.tags_column)
        if format == "tsv" and not (
            isinstance(tags, int) and isinstance(column, int) and column < tags
        ):
            column = 2
        elif format == "conllu" and column == 2:
            column = "xpos"
    if isinstance(column, str) and format != "conllu":
        raise ValueError(f"{column} is a column of CoNLL-U, and this is {format}")
    return tagged_reader(_one_of(format, CORPORA), column)


def untagged_reader(format: str, model: Model, given: str | int | None = None) -> Reader:
    """A reader of what the model needs in order to tag."""
    check_input(format, model)
    if model.given:
        return _given_reader(format, model, given)
    if given is not None:
        raise ValueError("this model reads no given column; one that was trained with --given does")
    makers: dict[str, Callable[[], Reader]] = {
        "text": lambda: TextReader(model),
        "tokens": readers.TokensReader,
        "vertical": readers.VerticalReader,
        "conllu": lambda: readers.ConlluReader(*CONLLU_COLUMNS[model.manifest["column"]]),
    }
    return makers[_one_of(format, UNTAGGED)]()


def tagged_reader(format: str, column: str | int | None = None) -> Reader:
    """`column` counts from 1, or is a name in CoNLL-U. Formats without columns take none."""
    if _one_of(format, TAGGED) == "conllu":
        if column == "feats":
            raise ValueError("feats is two columns, and rules change one; choose upos, or 6")
        if isinstance(column, int):
            return readers.ConlluReader(column)
        return readers.ConlluReader(*CONLLU_COLUMNS[_one_of(column or "xpos", ("upos", "xpos"))])
    if format == "tsv":
        return readers.ColumnReader(column if isinstance(column, int) else 2)
    if isinstance(column, int):
        raise ValueError(f"the format {format} has no columns to choose from")
    makers = {"cg": readers.CgReader, "apertium": readers.ApertiumReader}
    return makers.get(format, readers.SlashReader)()


def writer(
    format: str, input_format: str, model: Model, request: OutputRequest = BEST_ONLY
) -> writers.Writer:
    _one_of(format, OUTPUTS)
    if request != BEST_ONLY or model.given:
        return _wide_writer(format, input_format, model, request)
    if format == "conllu":
        column = model.manifest["column"]
        if input_format == "conllu":
            return (writers.FeatsWriter if column == "feats" else writers.InPlaceWriter)(model.tags)
        return writers.ConlluWriter(model.tags, column, raw=input_format == "text")
    makers = {"slash": writers.SlashWriter, "tsv": writers.TsvWriter, "cg": writers.CgWriter}
    return makers.get(format, writers.JsonWriter)(model.tags)


def _wide_writer(
    format: str, input_format: str, model: Model, request: OutputRequest
) -> writers.Writer:
    from tagloom.runtime.formats import annotated_writers as wide

    given = bool(model.given)
    if format == "jsonl":
        return wide.WideJsonWriter(model.tags, given, request.several, request.probabilities)
    if request.probabilities:
        raise ValueError(f"{format} has no place for probabilities; use --to jsonl")
    if format == "tsv":
        return wide.WideTsvWriter(model.tags, given, whole_lines=input_format == "tsv")
    if format == "slash":
        if request.several and any("|" in tag for tag in model.tags):
            raise ValueError(
                "slash puts | between tags, and this model's tags hold it; use --to tsv"
            )
        return wide.WideSlashWriter(model.tags, given)
    if format == "cg" and not given:
        return wide.WideCgWriter(model.tags)
    if format == "conllu" and model.given and not request.several:
        column = model.given.tags_column or "xpos"
        if input_format != "conllu" or column not in ("upos", "xpos"):
            cause = "a model with a given column writes conllu only into upos or xpos of its input"
            raise ValueError(f"{cause}; use --to tsv, slash or jsonl")
        return wide.ColumnWriter(model.tags, CONLLU_COLUMNS[column][0])
    lacking = "several tags" if request.several else "the given column"
    raise ValueError(f"{format} has no place for {lacking}; use --to tsv, slash or jsonl")


def _one_of(name: str, names: Sequence[str]) -> str:
    if name not in names:
        raise ValueError(f"{name!r} is not one of {', '.join(names)}")
    return name


def batches(
    reader: Reader, source: Source, encoding: str | None = None, keep_boms: bool = False
) -> Iterator[Batch]:
    """The reader's one batch, filled again and again: use it before asking for the next."""
    reader.start(name_of(source))
    try:
        for chunk in chunks(source, encoding, keep_boms=keep_boms):
            reader.feed(chunk)
            while reader.advance():
                yield reader.batch
    except UndecodableError as error:
        raise TagloomError(str(error), reader.location()) from None
    reader.feed(b"", last=True)
    while reader.advance():
        yield reader.batch
