"""The reference interpreter over a model's sentence, whose readings are single tags."""

import sys
from collections.abc import Sequence

from tagloom.compiler import reference
from tagloom.compiler.cg.reference.cohorts import Cohort, Reading
from tagloom.compiler.cg.reference.windows import Interpreter
from tagloom.compiler.rules import ConstraintGrammar, Word
from tagloom.runtime.cg.options import Options


def narrow(
    grammar: ConstraintGrammar,
    words: Sequence[str],
    readings: Sequence[Sequence[str]],
    lexicon: reference.Allowed,
) -> list[list[str]]:
    """The tags that remain of each word's readings, in their order."""

    def answers(test: Word, word: str) -> bool:
        return reference.answers(test, reference.spelled(word, lexicon), lexicon)

    cohorts = [
        Cohort(f'"<{word}>"', [Reading([tag], rank=rank) for rank, tag in enumerate(tags)])
        for word, tags in zip(words, readings, strict=True)
    ]
    for _ in Interpreter(grammar, Options(soft_limit=sys.maxsize), answers).run(cohorts):
        pass
    return [[r.tags[0] for r in sorted(c.readings, key=lambda r: r.rank)] for c in cohorts]
