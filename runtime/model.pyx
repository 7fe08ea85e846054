"""A manifest and its arrays, checked and ready to run."""

from tagloom.runtime.core.tables cimport Tables, require

import os
from importlib import import_module

from tagloom.runtime import modelfile
from tagloom.runtime.choosers import CHOOSERS, PREPARED_AHEAD, chooser_of
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.known_words import KnownWords
from tagloom.runtime.lexicon.look_up import LookUp

TAG_LIMIT = 0xFFFF - 2
DECODERS = ("viterbi", "posterior")
COLUMNS = ("feats", "upos", "xpos")


cdef class Model:
    """A tagger, or rules alone: those have no guesser, and can only be applied."""

    def __init__(self, str name, manifest, arrays):
        cdef Tables tables = Tables(arrays)
        self.name, self.manifest, self.arrays = name, manifest, arrays
        try:
            self.tag_numbers = tables.strings("tags")
            self.tags = tuple(self.tag_numbers.strings())
            count = len(self.tags)
            require(count <= TAG_LIMIT and manifest["column"] in COLUMNS, "the manifest")
            self.lexicon = LookUp(tables, count, manifest.get("guesser"))
            self.tests = WordTests(tables, self.lexicon, manifest["tests"])
            self.cascade = Cascade(tables, manifest["stages"], count, self.tests.sizes)
            self._load_chooser(tables)
            self._load_extras(tables)
            if "constraints" in manifest:
                self._load_constraints(manifest["constraints"])
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise modelfile.damaged_by(error, Location(name)) from None

    def _load_chooser(self, Tables tables):
        """Only the module of the model's own chooser is imported."""
        name = chooser_of(self.manifest)
        if name not in CHOOSERS:
            cause = f"this Tagloom does not have the model's chooser, {name}; upgrade Tagloom"
            raise TagloomError(cause, Location(self.name))
        module = import_module(f"tagloom.runtime.choosers.{CHOOSERS[name][1]}")
        require(self.can_tag or module.TABLES is ChooserTables, name)
        self.chooser_class = module.CHOOSER
        self.chooser_tables = module.TABLES(
            tables, self.lexicon, self.tag_numbers, self.manifest, Model
        )
        # The words that one chooser has prepared are of no use to another, as after `decoding`.
        if self.manifest.get("known") == name and self.can_tag:
            require(name in PREPARED_AHEAD and "given" not in self.manifest, "known")
            self.known = KnownWords(tables, self.tests, self.chooser_tables)

    def _load_extras(self, Tables tables):
        """The parts that few models have. Each imports its own module."""
        manifest, count, sizes = self.manifest, len(self.tags), self.tests.sizes
        if "given" in manifest:
            from tagloom.runtime.lexicon.given_column import GivenColumn

            require(self.can_tag, "given")
            probes = manifest["tests"]["probes"]
            self.given_column = GivenColumn(tables, count, manifest["given"], probes)
        if "patterns" in manifest:
            from tagloom.runtime.fst.bimachine import Patterns

            require(self.given_column is not None, "patterns")
            self.patterns = Patterns(tables, manifest["patterns"], count, sizes)
        if "additions" in manifest:
            from tagloom.runtime.fst.added_tags import Additions

            self.additions = Additions(tables, manifest["additions"], count, sizes)

    def _load_constraints(self, entry):
        """A tagger has `constraints`. Rules alone have a `program`, which runs on streams."""
        if self.can_tag:
            from tagloom.runtime.cg.in_model.stages import ModelConstraints

            sizes = self.tests.sizes
            self.constraints = ModelConstraints(entry, self.arrays, len(self.tags), sizes)
        else:
            from tagloom.runtime.cg.program import Program

            self.program = Program(entry, self.arrays)

    @staticmethod
    def open(path):
        return Model(os.fspath(path), *modelfile.read(path))

    def new_chooser(self, *voters):
        """For one thread. A vote needs a pipeline for each of its voters."""
        return self.chooser_class(self.chooser_tables, *voters)

    def decoding(self, decoder):
        """The same model with another decoder: "posterior", or the HMM's "viterbi"."""
        offered = self.chooser_tables.decoders
        if decoder not in offered:
            has = f"takes {' or '.join(offered)}" if offered else "has no decoder to change"
            raise ValueError(f"the decoder cannot be {decoder}: the chooser {self.chooser} {has}")
        return Model(self.name, {**self.manifest, "decoder": decoder}, self.arrays)

    def unlike(self, Model other not None, bint any_column=False):
        """Why the two cannot be set side by side on one text, or None if they can."""
        ours, theirs = self.manifest["column"], other.manifest["column"]
        if ours != theirs and not any_column:
            return f"they give different columns, {ours} and {theirs}"
        if (self.given_column is None) != (other.given_column is None):
            return "only one of them reads a given column"
        return None

    def save(self, path):
        modelfile.write(path, self.manifest, self.arrays)

    @property
    def can_tag(self):
        return self.lexicon.suffixes is not None

    @property
    def chooser(self):
        """The chooser's name, or None for rules alone."""
        return chooser_of(self.manifest) if self.can_tag else None

    @property
    def voters(self):
        """The models that the chooser is made of. Only a vote has any."""
        return self.chooser_tables.models

    def strings(self, str name):
        return Tables(self.arrays).strings(name).strings()
