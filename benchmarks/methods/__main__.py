"""Every figure of docs/methods.md. Each part prints one or more tables."""

from functools import partial

from benchmarks.harness import pages
from benchmarks.methods import chunking, estimators, hmm_transducer, k_best, unsupervised, voting

PARTS = {
    "raw": unsupervised.learners,
    "treebanks": unsupervised.treebanks,
    "merialdo": unsupervised.merialdo,
    "variants": unsupervised.variants,
    "iteration": unsupervised.iteration,
    "estimators": estimators.estimators,
    "k-best": k_best.several_tags,
    "transducer": hmm_transducer.transducer,
    "voting": voting.voting,
    "chunks": chunking.chunks,
    "case": chunking.letter_case,
}


def main() -> None:
    parser = pages.arguments(__doc__, [*PARTS])
    parser.add_argument("--split", choices=("test", "dev"), default="test")
    options = parser.parse_args()
    parts = {name: partial(part, options.data, options.split) for name, part in PARTS.items()}
    pages.run(parts, options, "methods.md")


if __name__ == "__main__":
    main()
