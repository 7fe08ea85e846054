"""Every figure of docs/methods.md. Each part prints one or more tables."""

from functools import partial

import methods_chunking
import methods_doubt
import methods_estimators
import methods_raw
import methods_transducer
import methods_voting
import pages

PARTS = {
    "raw": methods_raw.learners,
    "treebanks": methods_raw.treebanks,
    "merialdo": methods_raw.merialdo,
    "variants": methods_raw.variants,
    "iteration": methods_raw.iteration,
    "estimators": methods_estimators.estimators,
    "doubt": methods_doubt.several_tags,
    "transducer": methods_transducer.transducer,
    "voting": methods_voting.voting,
    "chunks": methods_chunking.chunks,
    "case": methods_chunking.letter_case,
}


def main() -> None:
    parser = pages.arguments(__doc__, [*PARTS])
    parser.add_argument("--split", choices=("test", "dev"), default="test")
    options = parser.parse_args()
    parts = {name: partial(part, options.data, options.split) for name, part in PARTS.items()}
    pages.run(parts, options, "methods.md")


if __name__ == "__main__":
    main()
