"""A manifest and its arrays, checked and ready to run."""

from tagloom.runtime.core.tables cimport Tables, require

import os

from tagloom.runtime import modelfile
from tagloom.runtime.errors import Location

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
            self.lexicon = Lexicon(tables, count, manifest.get("guesser"))
            self.tests = WordTests(tables, self.lexicon, manifest["tests"])
            self.cascade = Cascade(tables, manifest["stages"], count, self.tests.sizes)
            if "hmm" in manifest:
                require(self.can_tag, "hmm")
                self.hmm = Hmm(tables, count, manifest["hmm"])
            if "memm" in manifest:
                require(self.can_tag and self.hmm is None, "memm")
                self.memm = Memm(tables, self.lexicon, self.tag_numbers, manifest["memm"])
            self._load_extras(tables)
            if "constraints" in manifest:
                self._load_constraints(manifest["constraints"])
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            raise modelfile.damaged(cause, Location(name)) from None

    def _load_extras(self, Tables tables):
        """The parts that few models have. Each imports its own module."""
        manifest, count, sizes = self.manifest, len(self.tags), self.tests.sizes
        decoder = manifest.get("decoder")
        self.by_word = decoder == "posterior" or "voters" in manifest
        if "given" in manifest:
            from tagloom.runtime.lexicon.given_column import Given

            require(self.can_tag, "given")
            self.given = Given(tables, count, manifest["given"], manifest["tests"]["probes"])
        if decoder == "transducer":
            from tagloom.runtime.choosers.hmm_transducer import HmmTransducer

            self.transducer = HmmTransducer(tables, self.hmm, count)
        if "patterns" in manifest:
            from tagloom.runtime.fst.bimachine import Patterns

            require(self.given is not None, "patterns")
            self.patterns = Patterns(tables, manifest["patterns"], count, sizes)
        if "additions" in manifest:
            from tagloom.runtime.fst.added_tags import Additions

            self.additions = Additions(tables, manifest["additions"], count, sizes)
        if "voters" in manifest:
            from tagloom.runtime.choosers.vote import Voters

            require(not manifest.keys() & {"hmm", "memm", "constraints"}, "voters")
            self.voters = Voters(tables, manifest["voters"], count, self.given is not None)

    def _load_constraints(self, entry):
        """A tagger has `hand_rules`. Rules alone have a `program`, which runs on streams."""
        if self.can_tag:
            from tagloom.runtime.cg.in_model.stages import ModelConstraints

            self.hand_rules = ModelConstraints(entry, self.arrays, len(self.tags), self.tests.sizes)
        else:
            from tagloom.runtime.cg.program import Program

            self.program = Program(entry, self.arrays)

    @staticmethod
    def open(path):
        return Model(os.fspath(path), *modelfile.read(path))

    def decoding(self, decoder):
        """The same model with another decoder: "posterior", or the HMM's "viterbi"."""
        offered = DECODERS if self.hmm else DECODERS[1:] if self.memm else ()
        if decoder not in offered:
            has = f"takes {' or '.join(offered)}" if offered else "has no decoder to change"
            raise ValueError(f"the decoder cannot be {decoder}: the chooser {self.chooser} {has}")
        return Model(self.name, {**self.manifest, "decoder": decoder}, self.arrays)

    def unlike(self, Model other not None, bint any_column=False):
        """Why the two cannot be set side by side on one text, or None if they can."""
        ours, theirs = self.manifest["column"], other.manifest["column"]
        if ours != theirs and not any_column:
            return f"they give different columns, {ours} and {theirs}"
        if (self.given is None) != (other.given is None):
            return "only one of them reads a given column"
        return None

    def save(self, path):
        modelfile.write(path, self.manifest, self.arrays)

    @property
    def can_tag(self):
        return self.lexicon.suffixes is not None

    @property
    def chooser(self):
        if not self.can_tag:
            return None
        if self.voters or self.transducer:
            return "vote" if self.voters else "transducer"
        return "hmm" if self.hmm else "memm" if self.memm else "most-frequent"

    def strings(self, str name):
        return Tables(self.arrays).strings(name).strings()
