"""Tagloom's speed on one core: against its targets, other taggers, and longer lists of rules."""

import argparse
from functools import partial
from pathlib import Path

import authoring
import pages
import rule_lists
import speed
from processes import use_one_core


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default="../shared/data")
    parser.add_argument("grammars", type=Path, nargs="?", help="as for constraints.py")
    parser.add_argument("--parts", nargs="+", choices=("speed", "memory", "rules", "authoring"))
    parser.add_argument("--write", action="store_true", help="put the figures into the docs")
    options = parser.parse_args()
    parts = {
        "speed": partial(speed.speed, options.data, options.grammars),
        "memory": partial(speed.memory, options.data),
        "rules": partial(rule_lists.growth, options.data),
        "authoring": partial(authoring.loop, options.data),
    }
    use_one_core()
    chosen = {name: parts[name] for name in options.parts or parts}
    pages.run(chosen, "benchmarks.md" if options.write else None)


if __name__ == "__main__":
    main()
