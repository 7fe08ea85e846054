"""The flags of CG-3's programs, and reading them as those programs do."""

from collections.abc import Sequence
from typing import NamedTuple


class Flag(NamedTuple):
    """`names` are as in "-t --trace". A `value` in brackets may be left out.

    The last name, in Python's spelling, is the flag's key.
    """

    names: str
    summary: str
    value: str = ""

    @property
    def key(self) -> str:
        return self.names.split()[-1].lstrip("-").replace("-", "_")


class Program(NamedTuple):
    """`refused` has the program's other flags, by the reason for which they are not supported."""

    usage: str
    flags: tuple[Flag, ...]
    refused: dict[str, str]

    def help(self) -> str:
        heads = [f"{', '.join(flag.names.split())} {flag.value}" for flag in self.flags]
        lines = [
            f"  {head:<28}{flag.summary}" for head, flag in zip(heads, self.flags, strict=True)
        ]
        return "\n".join([f"usage: {self.usage}", "", *lines])

    def parse(self, words: Sequence[str]) -> tuple[dict[str, str], list[str]]:
        """The flags by their keys, with "" if they have no value, and the other words.

        Letters may be joined, as in -1ng or -ts2, and flags may stand anywhere before a --.
        """
        given: dict[str, str] = {}
        others: list[str] = []
        rest = list(words)
        while rest:
            word = rest.pop(0)
            if word == "--":
                return given, others + rest
            if word == "-" or not word.startswith("-"):
                others.append(word)
                continue
            is_long = word.startswith("--")
            name, sign, value = word.partition("=") if is_long else (word[:2], "", word[2:])
            flag = self._named(name)
            if not flag.value and sign:
                raise ValueError(f"{name} takes no value")
            if not flag.value and value:
                rest.insert(0, f"-{value}")
                value = ""
            elif flag.value and not (sign or value):
                is_optional = flag.value.startswith("[")
                if rest and not (is_optional and rest[0].startswith("-")):
                    value = rest.pop(0)
                elif not is_optional:
                    raise ValueError(f"{name} needs a value")
            given[flag.key] = value
        return given, others

    def _named(self, name: str) -> Flag:
        for flag in self.flags:
            if name in flag.names.split():
                return flag
        for reason, names in self.refused.items():
            if name in names.split():
                raise ValueError(f"{name} is not supported ({reason})")
        raise ValueError(f"there is no flag {name}")


_HELP = Flag("-h -? --? --help", "show this help")
_VERSION = Flag("--cg3-version", "the version of CG-3 to behave as: 1.3.9 or 1.6", "V")

CG_PROC = Program(
    "tagloom cg-proc [FLAGS] GRAMMAR [INPUT [OUTPUT]]",
    (
        Flag("-w --surface-case", "give each base form the capitals of its word form"),
        Flag("-n --no-word-forms", "leave out the word forms"),
        Flag("-1 --first-reading", "write only the first reading that is left"),
        Flag("-g --generation", "leave out ^, $ and the readings' tags"),
        Flag("-t --trace", "mark readings with the rules that acted, and show those removed"),
        Flag("-s --sections", "run the first N sections", "N"),
        Flag("-r --rule", "run only the rule with this name or line", "RULE"),
        Flag("-f --stream-format", "0 for CG's format, or 1 for Apertium's (the default)", "N"),
        Flag("-z --null-flush", "flush at a NUL, as is always done in Apertium's format"),
        Flag("-d --disambiguation", "has no effect"),
        _VERSION,
        Flag("-v --version", "show the version"),
        _HELP,
    ),
    {},
)

VISLCG3 = Program(
    "tagloom vislcg3 [FLAGS] -g GRAMMAR",
    (
        Flag("-g --grammar", "a rule file, or a grammar compiled by Tagloom or by CG-3", "FILE"),
        Flag("-I --stdin", "read this and not standard input", "FILE"),
        Flag("-O --stdout", "write this and not standard output", "FILE"),
        Flag("-E --stderr", "write warnings and errors to this file", "FILE"),
        Flag("--grammar-bin", "save the compiled grammar, in Tagloom's format", "FILE"),
        Flag("--grammar-only", "compile the grammar, and read no input"),
        Flag(
            "-t --trace", "mark readings with the rules that acted, and show those removed", "[ ]"
        ),
        Flag("--trace-name-only", "trace, and leave out the line of a rule that has a name"),
        Flag("--trace-no-removed", "trace, and do not show what was removed"),
        Flag("--trace-encl", "trace, and count the runs that PARENTHESES cause"),
        Flag("-e --show-end-tags", "show <<< on each window's last cohort"),
        Flag("--split-mappings", "write a reading for each mapping tag"),
        Flag("--unique-tags", "write a repeated tag once"),
        Flag("-B --no-break", "write no empty line after a window"),
        Flag("--soft-limit", "cohorts after which SOFT-DELIMITERS end a window (300)", "N"),
        Flag("--hard-limit", "cohorts in a window at most (500)", "N"),
        Flag("--num-windows", "windows that a test can see on each side (2)", "N"),
        Flag("-T --text-delimit", "end a window at text that matches (/(^|\\n)</s/r)", "[REGEX]"),
        Flag("-s --sections", "the sections to run: N for 1-N, or 1,4-6", "LIST"),
        Flag("--rules", "run only the rules on these lines: 3,10-20", "LIST"),
        Flag("--rule", "run only the rule with this name or line", "RULE"),
        Flag("--nrules", "run only the rules whose names match", "REGEX"),
        Flag("--nrules-v", "leave out the rules whose names match", "REGEX"),
        Flag("--no-mappings", "leave out MAP, ADD and REPLACE"),
        Flag("--no-corrections", "leave out SUBSTITUTE and APPEND"),
        Flag("--no-before-sections", "leave out the rules before the sections"),
        Flag("--no-sections", "leave out the rules in the sections"),
        Flag("--no-after-sections", "leave out the rules after the sections"),
        Flag("--single-run", "do not repeat a section"),
        Flag("--max-runs", "1 for the same, or 0 for no limit", "N"),
        Flag("-u --unsafe", "let a rule that is not SAFE remove the last reading"),
        Flag("-o --no-pass-origin", "stop linked tests at the rule's target"),
        Flag("--always-span", "let every scan go on into other windows"),
        Flag("-2 --vislcg-compat", "read NOT as NEGATE, as CG-2 did"),
        Flag("--ordered", "the same as OPTIONS += ordered"),
        Flag("-p --prefix", "the mapping prefix, in place of the grammar's", "C"),
        Flag("--quiet", "give no warnings"),
        Flag("-v --verbose", "has no effect", "[N]"),
        Flag("-C --codepage-all", "has no effect: text is UTF-8, as in CG-3", "NAME"),
        *(Flag(f"--codepage-{of}", "the same", "NAME") for of in ("grammar", "input", "output")),
        _VERSION,
        Flag("-V --version", "show the version"),
        _HELP,
    ),
    {
        "dependencies": "-D --dep-delimit --dep-absolute --dep-original --dep-allow-loops"
        " --dep-no-crossing --unicode-tags --print-ids --print-dep",
        "use `tagloom report`": "-S --statistics --profile",
        "use `tagloom check`": "--show-unused-sets",
        "use `tagloom trace`": "-d --debug --debug-rules",
        "it concerns CG-3's own workings": "-Z --optimize-unsafe -z --optimize-safe --grammar-out"
        " --min-binary-revision --show-tags --show-tag-hashes --show-set-hashes --dump-ast",
        "use `tagloom cg-proc`": "--in-apertium --out-apertium",
        "other stream formats": "--in-niceline --in-fst --in-plain --in-jsonl --in-binary --out-fst"
        " --out-matxin --out-niceline --out-plain --out-jsonl --out-binary",
        "Tagloom lacks this mode": "--deleted --dry-run --no-magic-readings",
    },
)

CG_COMP = Program(
    "tagloom cg-comp GRAMMAR OUTPUT", (Flag("-v -V --version", "show the version"), _HELP), {}
)
