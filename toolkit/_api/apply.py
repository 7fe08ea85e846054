"""Rules alone, run on text that already has tags or readings."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple, cast

from tagloom._api.output import streaming
from tagloom._api.resolve import find_model, find_source, one_or_more
from tagloom.runtime import files, modelfile
from tagloom.runtime.cg.options import CG_PROC_FLAGS, Options, chosen_sections
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path, Source
from tagloom.runtime.formats import registry
from tagloom.runtime.formats.reader import Reader
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner
from tagloom.runtime.threads import OrderedPool

if TYPE_CHECKING:
    from tagloom.runtime.cg.program import Program

_USUAL = Options()


class _Rules(NamedTuple):
    """The two kinds of rule in a file, ready to run, each None if there are none."""

    constrain: Callable[[Source, OrderedPool[Any] | None], Iterator[bytes]] | None
    transform: Callable[[Source, BinaryIO, Reader, str | None], None] | None
    engine: Callable[[], object] = object
    """Makes what another thread needs to help with the constraints."""


def apply(
    rules: Path,
    inputs: Source | Iterable[Source],
    output: Path | BinaryIO,
    *,
    input_format: str = "cg",
    column: str | int | None = None,
    reference: bool = False,
    encoding: str | None = None,
    jobs: int = 1,
    trace: bool = False,
    show_end_tags: bool = False,
    sections: str | int = 0,
    soft_limit: int = _USUAL.soft_limit,
    hard_limit: int = _USUAL.hard_limit,
    split_mappings: bool = False,
    unique_tags: bool = False,
    no_pass_origin: bool = False,
    null_flush: bool = False,
    cg3_version: str = _USUAL.cg3_version,
    like_cg3: bool = False,
    surface_case: bool = False,
    no_word_forms: bool = False,
    first_reading: bool = False,
    generation: bool = False,
) -> None:
    """Run rules on text that already has tags or readings, as `tagloom apply` does.

    The output is the input with what the rules change, and all other text as it was. The
    arguments from `trace` on are for Constraint Grammar, and mean what vislcg3's flags mean.

    Args:
        rules: A rule file, a .tlm file, a grammar that CG-3 has compiled, a model's folder or a
            built-in name.
        inputs: One or more paths or binary streams. "-" is standard input.
        output: A path, which is replaced only on success, a binary stream, or "-".
        input_format: "cg", "apertium", "slash", "tsv" or "conllu". Constraints need one of the
            first two.
        column: The column of the tags: a number from 1, or "upos" or "xpos" in CoNLL-U. The
            default is 2, or "xpos" in CoNLL-U.
        reference: Whether to run the slow reference interpreter in place of compiled rules.
        encoding: The encoding of the input, if it is not UTF-8 and has no byte-order mark.
        jobs: The number of threads. It makes no difference to the output.
        trace: Whether to mark readings with the rules that acted, and show those removed.
        show_end_tags: Whether to show `<<<` on each window's last cohort.
        sections: The sections to run: a number N for 1 to N, a list such as "1,4-6", or 0 for all.
        soft_limit: The number of cohorts after which `SOFT-DELIMITERS` end a window.
        hard_limit: The most cohorts in a window.
        split_mappings: Whether to write a reading for each mapping tag.
        unique_tags: Whether to write a repeated tag once.
        no_pass_origin: Whether linked tests stop at the rule's target.
        null_flush: Whether a NUL in the input finishes and flushes the output so far.
        cg3_version: The version of CG-3 to behave as, where they differ: "1.3.9" or "1.6".
        like_cg3: Whether to read and write a stream just as vislcg3 or cg-proc does, which does
            not leave all else as it was. The four arguments after this imply it, and are for
            Apertium's format.
        surface_case: Whether to give each base form the capitals of its word form (`cg-proc -w`).
        no_word_forms: Whether to leave out the word forms (`cg-proc -n`).
        first_reading: Whether to write only the first reading that is left (`cg-proc -1`).
        generation: Whether to leave out `^`, `$` and the readings' tags (`cg-proc -g`).

    Raises:
        TagloomError: The rules or an input are faulty, or a file cannot be read or written.
        ValueError: An argument is out of range, or does not go with another.
    """
    options = options_of(
        input_format,
        trace=trace,
        show_end_tags=show_end_tags,
        sections=sections,
        soft_limit=soft_limit,
        hard_limit=hard_limit,
        split_mappings=split_mappings,
        unique_tags=unique_tags,
        no_pass_origin=no_pass_origin,
        null_flush=null_flush,
        cg3_version=cg3_version,
        like_cg3=like_cg3,
        surface_case=surface_case,
        no_word_forms=no_word_forms,
        first_reading=first_reading,
        generation=generation,
    )
    run_rules(rules, inputs, output, input_format, options, column, reference, encoding, jobs)


def options_of(
    format: str, *, sections: str | int = 0, like_cg3: bool = False, **fields: Any
) -> Options:
    """From any of the keywords of `apply` from `trace` on."""
    options = Options(sections=chosen_sections(str(sections)), **fields)
    implies = any(getattr(options, name) for name in CG_PROC_FLAGS)
    return options.like_cg3(format) if like_cg3 or implies else options


def run_rules(
    rules: Path | Model,
    inputs: Source | Iterable[Source],
    output: Path | BinaryIO,
    format: str,
    options: Options,
    column: str | int | None = None,
    reference: bool = False,
    encoding: str | None = None,
    jobs: int = 1,
    shows_progress: bool = True,
) -> None:
    """`apply`, for rules that may be compiled already and options that are made."""
    reader = registry.tagged_reader(format, column)
    options.check()
    if reference and jobs != 1:
        raise ValueError("the reference interpreter runs on one thread")
    name = rules.name if isinstance(rules, Model) else files.name_of(rules)
    if reference:
        constrain, transform, engine = _interpreted(name, format, options, encoding)
    else:
        model = rules if isinstance(rules, Model) else find_model(rules)
        constrain, transform, engine = _compiled(model, format, options, encoding, jobs)
    if constrain and format not in registry.AMBIGUOUS:
        cause = f"constraints choose among readings, which {format} does not have"
        raise TagloomError(f"{cause}; use a cg or apertium stream", Location(name))
    if not constrain and options != _USUAL:
        key = next(key for key, usual in _USUAL._asdict().items() if getattr(options, key) != usual)
        what = f"what {options.imitates} does" if options.imitates else f"--{key.replace('_', '-')}"
        cause = f"{what} is for Constraint Grammar on a stream, and this is not one"
        raise TagloomError(cause, Location(name))

    with (
        reporting_damage(name),
        streaming(one_or_more(inputs), output, shows_progress) as (sources, out),
        OrderedPool(jobs, lambda: nullcontext(engine()), out) as pool,
    ):
        for source in sources:
            if constrain and transform:
                after = f"{files.name_of(source)} after the constraints"
                pieces = _Pieces(after, constrain(source, None))
                transform(cast(BinaryIO, pieces), out, reader, None)
            elif constrain:
                for piece in constrain(source, pool):
                    pool.put(piece)
            elif transform:
                transform(source, out, reader, encoding)


@contextmanager
def reporting_damage(rules: Path) -> Iterator[None]:
    """An expression that has an automaton is read only when needed, since `regex` loads slowly."""
    try:
        yield
    except ValueError as error:
        from tagloom.runtime.cg.tag_patterns import PatternError

        if not isinstance(error, PatternError):
            raise
        raise modelfile.damaged(str(error), Location(files.name_of(rules))) from None


def _compiled(
    model: Model, format: str, options: Options, encoding: str | None, jobs: int
) -> _Rules:
    _refuse_given(bool(model.given_column), model.name)
    if "readings" in model.manifest and model.manifest["stages"]:
        cause = "this model's transformations follow its chooser; run it with `tagloom tag -m`"
        raise TagloomError(cause, Location(model.name))
    transform = partial(Runner(model).apply_stream, jobs=jobs)
    program = model.program
    if not (program or model.can_tag or model.manifest["stages"]) and format in registry.AMBIGUOUS:
        program = empty_program()
    if program is None:
        return _Rules(None, transform)
    from tagloom.runtime.cg.streams.run import Constrainer

    constrainer = Constrainer(program, format, options, encoding)
    return _Rules(
        constrainer.run, transform if model.manifest["stages"] else None, constrainer.new_engine
    )


def empty_program() -> "Program":
    """A file without rules counts as a grammar on a stream, which so passes through."""
    from tagloom.compiler.cg.program import encode
    from tagloom.compiler.rules import ConstraintGrammar
    from tagloom.runtime.cg.program import Program

    return Program(*encode(ConstraintGrammar()))


def _interpreted(rules: Path, format: str, options: Options, encoding: str | None) -> _Rules:
    from tagloom.compiler.build import base_tables, tags_of
    from tagloom.compiler.incremental import read_source
    from tagloom.compiler.reference.cg.stream import run
    from tagloom.compiler.reference.look_up import Spellings
    from tagloom.compiler.reference.stream import Interpreter
    from tagloom.compiler.rules import ConstraintGrammar

    source = read_source(find_source(rules))
    _refuse_given(source.tagset().given is not None, source.name)
    grammar = source.grammar
    if not (grammar or source.rules) and format in registry.AMBIGUOUS:
        grammar = ConstraintGrammar()
    if source.lexicon:
        manifest, tables = base_tables(source, tags_of(source))
        seen = Spellings(
            source.allowed, [*source.tag_rules, grammar], manifest["guesser"], tables
        ).seen
        return _Rules(None, Interpreter(source.rules, source.allowed, seen).apply_stream)
    if grammar is None:
        return _Rules(None, Interpreter(source.rules, source.lexicon).apply_stream)
    constrain = partial(run, grammar, format, options, encoding)
    transform = Interpreter(source.rules, source.lexicon).apply_stream if source.rules else None
    return _Rules(lambda source, _: constrain(source), transform)


def _refuse_given(has_given: bool, name: str) -> None:
    if has_given:
        cause = "these rules add a column, and change none; run them with `tagloom tag -m`"
        raise TagloomError(cause, Location(name))


class _Pieces:
    """One kind of rule's output as the next one's input."""

    def __init__(self, name: str, pieces: Iterator[bytes]) -> None:
        self.name, self._pieces = name, filter(None, pieces)

    def read(self, _: int) -> bytes:
        return next(self._pieces, b"")
