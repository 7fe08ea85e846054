"""The reference interpreter over a model's sentence, whose readings are single tags."""

import sys
from collections.abc import Sequence

from tagloom.compiler.reference import transformations
from tagloom.compiler.reference.cg.cohorts import Cohort, Reading
from tagloom.compiler.reference.cg.windows import Interpreter
from tagloom.compiler.rules import ConstraintGrammar, WordTest
from tagloom.runtime.cg.options import Options


def narrow(
    grammar: ConstraintGrammar,
    words: Sequence[str],
    readings: Sequence[Sequence[str]],
    lexicon: transformations.Allowed,
) -> list[list[str]]:
    """The tags that remain of each word's readings, in their order."""

    def answers(test: WordTest, word: str) -> bool:
        return transformations.answers(test, transformations.spelled(word, lexicon), lexicon)

    cohorts = [
        Cohort(f'"<{word}>"', [Reading([tag], rank=rank) for rank, tag in enumerate(tags)])
        for word, tags in zip(words, readings, strict=True)
    ]
    for _ in Interpreter(grammar, Options(soft_limit=sys.maxsize), answers).run(cohorts):
        pass
    return [[r.tags[0] for r in sorted(c.readings, key=lambda r: r.rank)] for c in cohorts]
