"""Constraint Grammar, from Python. Pickles name this module."""

import io
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Generic, TypeVar, overload

from tagloom._api.apply import apply, empty_program, options_of, reporting_damage
from tagloom._api.resolve import find_model
from tagloom.runtime.cg.options import Options
from tagloom.runtime.cg.program import Program
from tagloom.runtime.cg.records import Cohort
from tagloom.runtime.cg.streams.in_memory import pieces_of, run_on
from tagloom.runtime.cg.streams.reader import Engine
from tagloom.runtime.cg.streams.record_reader import RecordEngine
from tagloom.runtime.cg.streams.recorder import Collector
from tagloom.runtime.cg.streams.run import Constrainer
from tagloom.runtime.errors import Location, TagloomError, suggest
from tagloom.runtime.files import Path
from tagloom.runtime.formats import registry
from tagloom.runtime.model import Model
from tagloom.runtime.tagging import Runner
from tagloom.runtime.threads import Spares

_T = TypeVar("_T")
_R = TypeVar("_R")
_E = TypeVar("_E", bound=Engine)
_TEXT, _COHORTS = "<text>", "<cohorts>"


class Grammar:
    """A Constraint Grammar that is loaded once, and run on strings or on lists of cohorts.

    Each call is a stream of its own, which sees no window and no variable of an earlier call.
    One grammar may be used by several threads at once. A pickle holds the compiled rules and
    the options, so the process that opens it needs no file.

    Args:
        rules: A rule file, a .tlm file, or a grammar that CG-3 has compiled.
        input_format: The format of the strings that it takes and returns: "cg" or "apertium".
        **options: The keywords of `apply` from `trace` on, such as `trace=True` or `sections=2`.

    Raises:
        TagloomError: The file cannot be read, is faulty, or is a model and not a grammar.
        TypeError: There is no such option.
        ValueError: The format or an option is out of range.
    """

    def __init__(self, rules: Path, *, input_format: str = "cg", **options: Any) -> None:
        self._load(partial(find_model, rules), input_format, options)

    @classmethod
    def from_string(
        cls, text: str, *, name: str = "<string>", input_format: str = "cg", **options: Any
    ) -> "Grammar":
        """Compile a grammar from its text.

        Args:
            text: The rules, as a rule file would hold them.
            name: What errors call the text. `INCLUDE` looks in the folder of this name.
            input_format: The format of the strings that it takes and returns: "cg" or "apertium".
            **options: The keywords of `apply` from `trace` on.

        Returns:
            The grammar, ready to run.

        Raises:
            TagloomError: The rules are faulty.
            TypeError: `text` is not a str, or there is no such option.
            ValueError: The format or an option is out of range.
        """
        grammar = cls.__new__(cls)
        grammar._load(partial(_compiled, _as_text(text), name), input_format, options)
        return grammar

    def _load(self, load: Callable[[], Model], format: str, keywords: dict[str, Any]) -> None:
        if format not in registry.AMBIGUOUS:
            raise ValueError(f"a grammar reads {' or '.join(registry.AMBIGUOUS)}, not {format!r}")
        options, model = _options(format, keywords), load()
        program = _program_of(model)
        self._runner, self._format, self._keywords = Runner(model), format, keywords
        self._transforms = bool(model.manifest["stages"])
        new_engine = Constrainer(program, format, options, None).new_engine
        self._writers = _Pool(model.name, new_engine)
        self._parsers = _Pool(model.name, lambda: _collected(new_engine()))
        self._readers = _Pool(model.name, lambda: _collected(RecordEngine(program, options)))

    @overload
    def apply(self, stream: str) -> str: ...
    @overload
    def apply(self, stream: Iterable[Cohort]) -> list[Cohort]: ...
    def apply(self, stream: str | Iterable[Cohort]) -> str | list[Cohort]:
        """Run the rules on a stream, which may hold any number of sentences.

        Args:
            stream: An analyser's output as a str, or its cohorts. What a cohort has in `removed`,
                and a reading in `trace`, is not read.

        Returns:
            For a str, the str that `tagloom apply` writes. For cohorts, a new list with the
            readings that CG's format would show. A cohort that a rule removed is not in it.

        Raises:
            TagloomError: The stream is faulty, or the rules never end on it; or it is cohorts,
                and the file has transformations, which run only on a str.
            TypeError: The stream is neither a str nor made of `Cohort` and `Reading`.
        """
        if isinstance(stream, bytes | bytearray | Cohort):
            raise TypeError(f"a stream is a str or a list of cohorts, not {type(stream).__name__}")
        if not isinstance(stream, str):
            return self._cohorts(self._readers, lambda engine: engine.run(_COHORTS, stream))
        output = self._writers.use(lambda engine: run_on(engine, _TEXT, stream, self._format))
        if self._transforms:
            source, out = io.BytesIO(output), io.BytesIO()
            source.name = f"{_TEXT} after the constraints"
            self._runner.apply_stream(source, out, registry.tagged_reader(self._format, None), None)
            output = out.getvalue()
        return output.decode(errors="surrogatepass")

    def cohorts(self, text: str) -> list[Cohort]:
        """Run the rules on a str, and return cohorts.

        Args:
            text: An analyser's output, in the grammar's `input_format`.

        Returns:
            The cohorts that the rules leave, without the text between them.

        Raises:
            TagloomError: The stream is faulty, the rules never end on it, or the file has
                transformations.
            TypeError: `text` is not a str.
        """
        text = _as_text(text)
        return self._cohorts(self._parsers, lambda e: run_on(e, _TEXT, text, self._format))

    def _cohorts(
        self, pool: "_Pool[tuple[_E, Collector]]", run: Callable[[_E], object]
    ) -> list[Cohort]:
        if self._transforms:
            cause = "transformations run only from a str to a str, and these rules have some"
            raise TagloomError(cause, Location(self._runner.model.name))

        def collect(pair: tuple[_E, Collector]) -> list[Cohort]:
            engine, collector = pair
            run(engine)
            cohorts = [cohort for window in collector.windows for cohort in window]
            collector.windows.clear()
            return cohorts

        return pool.use(collect)

    def __getstate__(self) -> dict[str, Any]:
        return {"runner": self._runner, "format": self._format, "options": self._keywords}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._load(lambda: state["runner"].model, state["format"], state["options"])

    def __repr__(self) -> str:
        return f"<Grammar {self._runner.model.name}>"


class _Pool(Generic[_T]):
    """Engines that no call is using. Each keeps what it has found out about cohorts."""

    def __init__(self, name: str, new: Callable[[], _T]) -> None:
        self._name, self._engines = name, Spares(new)

    def use(self, work: Callable[[_T], _R]) -> _R:
        with self._engines.borrowed() as engine, reporting_damage(self._name):
            return work(engine)


def _collected(engine: _E) -> tuple[_E, Collector]:
    return engine, Collector(engine)


def _as_text(text: object) -> str:
    if not isinstance(text, str):
        raise TypeError(f"the text must be a str, not {type(text).__name__}")
    return text


def _options(format: str, keywords: dict[str, Any]) -> Options:
    known = [*(apply.__kwdefaults__ or ())]
    known = known[known.index("trace") :]
    for name in keywords.keys() - known:
        raise TypeError(f"a grammar has no option {name}{suggest(name, known)}")
    options = options_of(format, **keywords)
    options.check()
    return options


def _compiled(text: str, name: str) -> Model:
    from tagloom.compiler.build import build
    from tagloom.compiler.folder.source import ModelSource, joined, standing_alone
    from tagloom.compiler.syntax.rule_file import outline

    text = b"".join(pieces_of(text, line_feeds=True)).decode(errors="surrogatepass")
    rules = outline(text, name, None).checked()
    return build(standing_alone(joined(ModelSource(name), [rules]))).model


def _program_of(model: Model) -> Program:
    if model.can_tag:
        cause = "this is a model, which finds its own readings; open it with tagloom.load"
        raise TagloomError(cause, Location(model.name))
    if model.program is None and model.manifest["stages"]:
        cause = "these are transformations, without any constraint; run them with tagloom.apply"
        raise TagloomError(cause, Location(model.name))
    return model.program or empty_program()
