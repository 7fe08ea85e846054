"""Tagloom beside other taggers and CG-3, with longer lists of rules, and while rules are edited.

The parts `speed` and `survey` make every figure of the README.
"""

import os
from functools import partial
from pathlib import Path

from benchmarks import (
    authoring,
    installing,
    large_grammars,
    profiles,
    rule_lists,
    scaling,
    speed,
    survey,
)
from benchmarks.harness import pages
from benchmarks.harness.measure import one_core

ON_ONE_CORE = {
    "speed": speed.speed,
    "profile": profiles.tagging,
    "rules": rule_lists.growth,
    "authoring": authoring.loop,
}
ON_ALL_CORES = {
    "threads": scaling.threads,
    "memory": scaling.memory,
    "install": lambda _: installing.first_install(),
}
WITH_GRAMMARS = {
    "survey": survey.grammars,
    "cg-profile": one_core()(profiles.grammars),
    "large-grammars": one_core()(large_grammars.waits),
    "cg-tests": survey.test_folders,
    "cg-memory": survey.memory,
}


def main() -> None:
    parser = pages.arguments(__doc__, [*ON_ONE_CORE, *ON_ALL_CORES, *WITH_GRAMMARS])
    parser.add_argument(
        "grammars", type=Path, nargs="?", help="clones of the grammars' repositories"
    )
    parser.add_argument("--encoder", help="the teacher's encoder: a folder, or a name on the hub")
    options = parser.parse_args()
    on_one_core = ON_ONE_CORE | {"speed": partial(speed.speed, encoder=options.encoder)}
    parts = {name: one_core()(partial(part, options.data)) for name, part in on_one_core.items()}
    parts |= {name: partial(part, options.data) for name, part in ON_ALL_CORES.items()}
    if options.grammars:
        parts |= {
            name: partial(part, options.data, options.grammars)
            for name, part in WITH_GRAMMARS.items()
        }
    elif left_out := [name for name in options.parts if name in WITH_GRAMMARS]:
        print(f"Without GRAMMARS, these parts are left out: {', '.join(left_out)}\n")
        options.parts = [name for name in options.parts if name in parts]
    os.environ["TAGLOOM_CACHE"] = ""  # Compiling is timed.
    pages.run(parts, options, "benchmarks.md")


if __name__ == "__main__":
    main()
