"""An unknown word, as its answers to tests; and real words that give such answers."""

from collections.abc import Iterable, Sequence
from itertools import chain, combinations, islice, product

from tagloom.compiler.cg.regex_dfa import examples
from tagloom.compiler.proofs.circuit import Circuit
from tagloom.compiler.reference.transformations import Allowed, answers, spelled
from tagloom.compiler.rules import WordTest, WordTestKind
from tagloom.runtime.core.spelling import lower

_EXCLUSIVE = (
    WordTestKind.FORM,
    WordTestKind.FOLDED,
    WordTestKind.SHAPE,
    WordTestKind.CLASS,
    WordTestKind.GIVEN,
)
_NAMING = (WordTestKind.FORM, WordTestKind.FOLDED, WordTestKind.GIVEN)
_STEMS = ("x", "Xx", "X", "xX", "x1", "1", "%", "www.x")
_MOST_MADE = 5_000


class Words:
    """Knows which of some tests exclude or imply each other."""

    def __init__(self, tests: Iterable[WordTest], lexicon: Allowed) -> None:
        self._lexicon = lexicon
        self.tests = list(dict.fromkeys(map(self.usual, tests)))
        self._by_kind = {
            kind: [test for test in self.tests if test.kind is kind] for kind in WordTestKind
        }
        self._exclusive = [self._by_kind[kind] for kind in _EXCLUSIVE]
        # (a, b, answer): a word that passes a gives that answer to b.
        self._implied: list[tuple[WordTest, WordTest, bool]] = []
        for form in self._by_kind[WordTestKind.FORM]:
            others = (test for test in self.tests if test.kind not in _NAMING)
            self._implied += [(form, t, answers(t, form.text, lexicon)) for t in others]
        for kind, has in (WordTestKind.SUFFIX, str.endswith), (WordTestKind.PREFIX, str.startswith):
            for a, b in combinations(sorted(self._by_kind[kind], key=lambda t: -len(t.text)), 2):
                self._implied.append((a, b, has(a.text, b.text)))
        for whole, can in product(
            self._by_kind[WordTestKind.CLASS], self._by_kind[WordTestKind.CAN]
        ):
            self._implied.append((whole, can, can.text in whole.text.split(" ")))

    def usual(self, test: WordTest) -> WordTest:
        """Two spellings of a form are one test."""
        return (
            WordTest(WordTestKind.FORM, spelled(test.text, self._lexicon))
            if test.kind is WordTestKind.FORM
            else test
        )

    def unknown(self, circuit: Circuit) -> dict[WordTest, int]:
        wires = {test: circuit.wire() for test in self.tests}
        _, is_folded, *_ = [circuit.at_most_one(map(wires.__getitem__, g)) for g in self._exclusive]
        for form in self._by_kind[WordTestKind.FORM]:
            circuit.require(
                -wires[form], wires.get(WordTest(WordTestKind.FOLDED, lower(form.text)), -is_folded)
            )
        for a, b, answer in self._implied:
            circuit.require(-wires[a], wires[b] if answer else -wires[b])
        return wires

    def real(self) -> dict[frozenset[WordTest], str]:
        """A word for as many combinations of answers as a modest search finds."""
        texts = {kind: [test.text for test in tests] for kind, tests in self._by_kind.items()}
        stems = [
            *_STEMS,
            *chain(*map(examples, texts[WordTestKind.REGEX] + texts[WordTestKind.IREGEX])),
        ]
        stems += [stem.swapcase() for stem in stems]
        cased = (case(text) for text in texts[WordTestKind.FOLDED] for case in _CASES)
        parts = [
            ["", *texts[kind]]
            for kind in (WordTestKind.PREFIX, WordTestKind.CONTAINS, WordTestKind.SUFFIX)
        ]
        singly = ((a, b, c, stem) for a, b, c in _one_at_a_time(parts) for stem in [*stems, ""])
        made = (a + stem + b + c for a, b, c, stem in chain(singly, product(*parts, [*stems, ""])))
        listed = self._lexicon if any(test.kind.needs_lexicon for test in self.tests) else ()
        others = [test for test in self.tests if test.kind not in _NAMING]

        found: dict[frozenset[WordTest], str] = {}
        tests, lexicon = set(self.tests), self._lexicon
        words = chain(stems, texts[WordTestKind.FORM], cased, islice(made, _MOST_MADE), listed)
        for word in dict.fromkeys(spelled(w, lexicon) for w in islice(words, 3 * _MOST_MADE)):
            if word and not any(map(str.isspace, word)):
                named = tests & {
                    WordTest(WordTestKind.FORM, word),
                    WordTest(WordTestKind.FOLDED, lower(word)),
                }
                passed = (test for test in others if answers(test, word, lexicon))
                found.setdefault(frozenset([*named, *passed]), word)
        return found


_CASES = (str, str.capitalize, str.upper, lambda text: text.capitalize().swapcase())


def _one_at_a_time(parts: Sequence[list[str]]) -> Iterable[list[str]]:
    for place, texts in enumerate(parts):
        for text in texts:
            yield [text if other == place else "" for other in range(len(parts))]
