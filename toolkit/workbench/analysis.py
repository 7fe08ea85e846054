"""Text through a model's own analyser, to the stream that its grammar gets."""

from collections.abc import Iterable
from itertools import chain

from tagloom.compiler.readings.build import bare_program
from tagloom.runtime import files
from tagloom.runtime.analyser import lookup
from tagloom.runtime.cg.options import Options
from tagloom.runtime.core.batch import Batch
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.formats import python_objects, registry
from tagloom.runtime.readings.words import WordEngine
from tagloom.runtime.tagging import Lists
from tagloom.training.text import by_sentence
from tagloom.workbench.ruleset import RuleSet


class Analysis:
    def __init__(self, ruleset: RuleSet) -> None:
        assert ruleset.base
        self._ruleset, self._model = ruleset, ruleset.base
        self._lookup = lookup.maker(self._model)()

    def words(self, source: files.Source, format: str) -> list[list[str]]:
        """Each sentence's, as `tag` would cut them."""

        def joined(batch: Batch) -> list[str | None]:
            if format in registry.RAW:
                self._lookup.join(batch)
            return python_objects.words(batch)

        reader = registry.untagged_reader(format, self._model)
        return [*by_sentence(map(joined, registry.batches(reader, source)))]

    def stream(self, sentences: list[list[str]], name: str) -> str:
        """In CG's format. No rule sees beyond its sentence."""
        program, options = bare_program(self._ruleset.notation), Options(split_mappings=True)
        engine = WordEngine(program, options, None, self._lookup, "cg")
        try:
            text = b"".join(map(engine.write, Lists(self._model).batches(sentences)))
        except TagloomError as error:
            raise TagloomError(error.cause, Location(name)) from None
        return text.decode(errors="surrogatepass").replace("\n\n", "\n<STREAMCMD:FLUSH>\n")

    def origins(self, sentences: Iterable[list[str]]) -> dict[str, str]:
        """Where each word's readings come from."""
        other = "guesser" if self._model.manifest["analyser"]["guesser"] else "unknown"
        return {
            word: "analyser" if self._lookup.knows(word) else other for word in {*chain(*sentences)}
        }
