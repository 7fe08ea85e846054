"""What a model is compiled from: a folder or a rule file, read and checked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from tagloom.compiler.arrays import Tables, strings_of
from tagloom.compiler.folder import counts
from tagloom.compiler.folder.column_files import ColumnSource, read_columns
from tagloom.compiler.folder.cuts import read_cuts
from tagloom.compiler.folder.memm_weights import Weights
from tagloom.compiler.folder.multiword_file import read_multiwords
from tagloom.compiler.folder.outside_lexicon import Shares, merged, translated
from tagloom.compiler.folder.segmenter_weights import read_segmentation
from tagloom.compiler.folder.settings import Given, Guesser, Settings, read_settings
from tagloom.compiler.multiwords import Multiwords
from tagloom.compiler.reference.cuts import Cut
from tagloom.compiler.reference.segmenter import Segmentation
from tagloom.compiler.rules import (
    ChunkPattern,
    ConstraintGrammar,
    RuleFile,
    Transformation,
    WordTest,
    WordTestKind,
    atoms,
)
from tagloom.compiler.syntax.rule_file import Format, format_of, is_lexicon, read_rules
from tagloom.compiler.syntax.token_tags import Tagset
from tagloom.runtime import files
from tagloom.runtime.cg.codes import AFTER_SECTIONS
from tagloom.runtime.core.spelling import SHAPES
from tagloom.runtime.errors import Location, TagloomError

SETTINGS_FILE = "tagger.toml"
OUTSIDE = "O"
"""The tag of a token that is in no chunk."""
BRILL_TAGS = ("NN", "NNP")
"""Where Brill's tagger starts an unknown word: the second if it is capitalised."""


@dataclass(frozen=True)
class CompiledBase:
    """All that comes before the rules, compiled: tokenizer, lexicon, guesser and chooser.

    `key` stands for what it was made from, and `tags` are those that its tables number.
    """

    key: str
    tagset: frozenset[str]
    tags: tuple[str, ...]
    allowed: counts.Lexicon
    manifest: dict[str, Any]
    tables: Tables


@dataclass(frozen=True)
class ModelSource:
    """Rules alone have an empty lexicon. `unlisted` counts, by shape, words left out of it.

    With a `base` there are no counts, and the lexicon only says which tags each word may have.
    `given_counts` are of the tags that go with each value of the given column, if there is one.
    `trigrams` are an HMM's and `weights` a MEMM's, which training also fills. Any other chooser has
    its section of tagger.toml in `chooser_settings`, and what its files hold in `chooser_data`.
    """

    name: str
    settings: Settings = field(default_factory=Settings)
    rules: tuple[Transformation, ...] = ()
    lexicon: counts.Lexicon = field(default_factory=dict)
    unlisted: counts.Lexicon = field(default_factory=dict)
    trigrams: counts.Trigrams = field(default_factory=dict)
    outside: counts.Lexicon = field(default_factory=dict)
    weights: Weights = field(default_factory=Weights)
    grammar: ConstraintGrammar | None = None
    rule_files: tuple[RuleFile, ...] = ()
    base: CompiledBase | None = None
    given_counts: counts.Lexicon = field(default_factory=dict)
    patterns: tuple[ChunkPattern, ...] = ()
    additions: tuple[Transformation, ...] = ()
    chooser_settings: Any = None
    chooser_data: Any = None
    segmentation: Segmentation | None = None
    columns: ColumnSource | None = None
    multiwords: Multiwords = field(default_factory=dict)
    cuts: tuple[Cut, ...] = ()

    @property
    def tag_rules(self) -> tuple[ChunkPattern | Transformation, ...]:
        """All the rules but constraints."""
        return (*self.patterns, *self.rules, *self.additions)

    @cached_property
    def translations(self) -> dict[str, Shares]:
        """The outside lexicon in the model's own tags."""
        if not self.outside:
            return {}
        return translated(self.outside, self.lexicon, self.tagset(), self.settings.guesser.rare)

    @cached_property
    def allowed(self) -> counts.Lexicon:
        """Every known word with its tags: the lexicon that rules see."""
        return merged(self.lexicon, self.outside, self.translations)

    def take_words_of(self, other: "ModelSource") -> None:
        """Use `translations` and `allowed` of a source that has the same lexicons."""
        vars(self).update(translations=other.translations, allowed=other.allowed)

    def tagset(self) -> Tagset:
        if self.base:
            tags = Tagset(self.base.tagset)
            if "given" in self.base.manifest:
                tags.given = strings_of(self.base.tables, "given")
            return tags
        tables = self.lexicon, self.unlisted, self.given_counts
        tags = Tagset(chain.from_iterable(chain.from_iterable(t.values() for t in tables)))
        tags.update(BRILL_TAGS if self.settings.guesser.method == "brill" else ())
        tags.given = self.given_counts.keys() if self.settings.given.column else None
        return tags


def standing_alone(source: ModelSource) -> ModelSource:
    """Rules that read a given column are a whole model, in which each token starts outside."""
    tests = (a for rule in source.tag_rules for a in atoms(rule) if isinstance(a, WordTest))
    if not (source.patterns or any(test.kind is WordTestKind.GIVEN for test in tests)):
        for rule in source.additions:
            cause = "+> needs a model; list this file in the rules of a model's folder"
            raise TagloomError(cause, rule.location)
        return source
    if source.grammar:
        cause = "rules that read a given column cannot run on an analyser's stream"
        raise TagloomError(cause, Location(source.name))
    settings = Settings(given=Given(column="2", tags_column="3", counts=""))
    # No token is empty, so the lexicon only gives the guesser its one tag.
    return replace(source, settings=settings, lexicon={"": {OUTSIDE: 0}})


def folder_settings(path: files.Path) -> Settings:
    file = Path(path, SETTINGS_FILE)
    return read_settings(file) if file.exists() else _brill_settings(Path(path))


def read_lexicons(folder: Path, settings: Settings) -> ModelSource:
    """A model's source without its chooser's files and its rules."""
    lexicon = counts.read_lexicon(folder / settings.lexicon, settings.fractions)
    source = ModelSource(str(folder), settings, lexicon=lexicon)
    if not source.lexicon:
        raise TagloomError("the lexicon has no words", Location(str(folder / settings.lexicon)))
    if settings.guesser.unlisted:
        unlisted = folder / settings.guesser.unlisted
        source = replace(source, unlisted=counts.read_lexicon(unlisted))
        for shape in source.unlisted.keys() - set(SHAPES):
            cause = f"{shape} is not a shape; those are {', '.join(SHAPES)}"
            raise TagloomError(cause, Location(str(unlisted)))
    if settings.outside.lexicon:
        source = replace(source, outside=counts.read_lexicon(folder / settings.outside.lexicon))
    cuts = (cut for name in settings.tokenizer.cuts for cut in read_cuts(folder / name))
    source = replace(source, cuts=tuple(cuts))
    if settings.multiwords:
        multiwords = read_multiwords(folder / settings.multiwords, source.tagset())
        source = replace(source, multiwords=multiwords)
    if settings.columns.table:
        source = replace(source, columns=read_columns(folder, settings.columns))
    if settings.segmenter:
        source = replace(source, segmentation=read_segmentation(folder / settings.segmenter))
    if settings.given.column and settings.given.counts:
        source = replace(source, given_counts=counts.read_lexicon(folder / settings.given.counts))
    return source


def with_rules(source: ModelSource, paths: Iterable[files.Path]) -> ModelSource:
    """The source with the rules of these files, in their order."""
    tagset = source.tagset()
    return joined(source, [read_rules(path, tagset) for path in paths])


def joined(source: ModelSource, rule_files: Sequence[RuleFile]) -> ModelSource:
    grammar = None
    rules: tuple[Transformation, ...] = ()
    for file in rule_files:
        if file.grammar and grammar:
            grammar = _continued(grammar, file.grammar, file.texts[0][0])
        rules, grammar = rules + file.transformations, grammar or file.grammar
        if file.grammar and source.settings.chooser == "vote":
            cause = "a vote has no readings for constraints to prune; give them to its voters"
            raise TagloomError(cause, Location(file.texts[0][0]))
    return replace(
        source,
        rules=rules,
        grammar=grammar,
        patterns=tuple(pattern for file in rule_files for pattern in file.patterns),
        additions=tuple(rule for file in rule_files for rule in file.additions),
        rule_files=tuple(rule_files),
    )


def _continued(grammar: ConstraintGrammar, more: ConstraintGrammar, name: str) -> ConstraintGrammar:
    """A later file may add rules that run last, as learned ones do, and nothing else."""
    last = tuple(rule for rule in more.constraints if rule.section == AFTER_SECTIONS)
    if more != ConstraintGrammar(last):
        cause = "a model's constraints are one grammar; INCLUDE this file in the first that has any"
        raise TagloomError(cause, Location(name))
    return replace(grammar, constraints=grammar.constraints + last)


def _brill_settings(folder: Path) -> Settings:
    """The settings of a folder that holds just Brill's files, which are known by their content."""
    lexicons: list[str] = []
    rules: dict[Format, list[str]] = {
        Format.UNKNOWN_WORD: [],
        Format.CONTEXTUAL: [],
        Format.LANGUAGE: [],
    }
    for file in sorted(folder.iterdir()):
        aside = (
            file.name.upper().startswith((".", "README", "LICEN", "COPY")) or file.suffix == ".tlm"
        )
        if file.is_file() and not aside:
            text = files.read_text(file)
            (lexicons if is_lexicon(text) else rules[format_of(text)]).append(file.name)
    if len(lexicons) != 1:
        found = f"{' and '.join(lexicons)} look like lexicons" if lexicons else "it has no lexicon"
        cause = f"a model's folder holds a {SETTINGS_FILE}, or just Brill's files, and {found}"
        raise TagloomError(cause, Location(str(folder)))
    return Settings(
        lexicon=lexicons[0],
        rules=tuple(name for names in rules.values() for name in names),
        guesser=Guesser(method="brill"),
    )
