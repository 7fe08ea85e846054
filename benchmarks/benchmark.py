"""Tagloom's speed on one core: against its targets, other taggers, and longer lists of rules."""

from functools import partial
from pathlib import Path

import authoring
import pages
import rule_lists
import speed
from processes import use_one_core


def main() -> None:
    parser = pages.arguments(__doc__, ("speed", "peak", "rules", "authoring"))
    parser.add_argument("grammars", type=Path, nargs="?", help="as for constraints.py")
    options = parser.parse_args()
    parts = {
        "speed": partial(speed.speed, options.data, options.grammars),
        "peak": partial(speed.memory, options.data),
        "rules": partial(rule_lists.growth, options.data),
        "authoring": partial(authoring.loop, options.data),
    }
    use_one_core()
    pages.run(parts, options, "benchmarks.md")


if __name__ == "__main__":
    main()
