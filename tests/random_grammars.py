"""Seeded random Constraint Grammars and streams, and vislcg3 as the judge of what they mean."""

import io
import re
import subprocess

import tagloom

TAGS = ["a", "b", "c", "d"]
MAPPINGS = ["@x", "@y"]
HEAD = """DELIMITERS = "<.>" ;
SOFT-DELIMITERS = "<,>" ;
LIST AB = a b ; LIST CD = c d ; LIST Mixed = (a c) "p" (b "<v>") ; LIST Not = a b ^d ;
SET Both = AB OR CD ; SET Pair = AB + CD ; SET Fast = (a) ^ (c) OR (d) ;
LIST Num = s p ; LIST Gen = m f ; SET Agr = Num OR Gen ; LIST Base = ".*"r ;
"""


class Maker:
    """`features` names what may be used beyond plain sets, positions, SELECT and REMOVE."""

    head, word = HEAD, '"<v>" '

    def __init__(self, random, features):
        self.random, self.features = random, set(features.split())

    def pick(self, *plain, **by_feature):
        extra = [one for name, more in by_feature.items() if name in self.features for one in more]
        return self.random.choice([*plain, *extra])

    def maybe(self, feature, chance):
        return feature in self.features and self.random.random() < chance

    def operand(self):
        return self.pick(
            *(f"({tag})" for tag in TAGS * 3),
            *("AB", "CD", "Mixed", "Both", "Pair", "(*)", "(a d)", '("p")', '("<v>")'),
            edges=["(>>>)", "(<<<)", "(<<<)"],
            operators=["Not", "Fast", "AB \\ (a)", "Both ∩ CD", "AB ∆ Both"],
            patterns=[
                '("<[uv]>"r)',
                '("P"i)',
                '("<.*>"r)',
                '(".*"r)',
                "(/^[cd]/r)",
                "(<W>5>)",
                "(META:/note/r)",
            ],
            mappings=[f"({tag})" for tag in MAPPINGS * 2],
            unification=["$$Num", "$$Num", "$$Num", "&&Agr", "&&Agr"],
        )

    def set(self):
        text = self.operand()
        while self.random.random() < 0.25:
            text += f" {self.pick('OR', 'OR', '+', '-')} {self.operand()}"
        # vislcg3 mistakes (a d) OR (a) for (a d).
        return self.set() if "(a d)" in text and text.count("(a") > 1 else text

    def barrier_set(self):
        while "$$" in (text := self.set()) or "&&" in text:
            pass
        return text

    def context(self):
        offset = self.pick(-2, -1, -1, 0, 1, 1, 2, far=[-5, 4])
        scan = (
            self.pick("", "", scans=["*", "*", "**"]) if offset or self.maybe("nearest", 1) else ""
        )
        position = f"{offset}{scan}{self.pick('', '', 'C')}"
        if self.maybe("absolute", 0.2) and offset:
            position = "@" + position
        position += self.pick("", "", "", spans=["W", "<", ">"])
        position += self.pick("", "", "", origins=["O", "o"], marks=["X", "x"])
        position += "S" if scan and offset and self.maybe("self", 0.3) else ""
        position += self.pick("", "", "", levels=["/1", "/-1", "/*"])
        text = f"{self.pick('', '', 'NOT ')}{position} {self.set()}"
        for barrier in ("CBARRIER", "BARRIER") if scan else ():
            text += f" {barrier} {self.barrier_set()}" if self.random.random() < 0.3 else ""
        return text

    def test(self, depth=0):
        if depth < 2 and self.maybe("alternatives", 0.2):
            text = f"({self.test(depth + 1)}) OR ({self.test(depth + 1)})"
        elif depth == 0 and self.maybe("templates", 0.3):
            text = self.pick("", "", "", placed=["1 ", "-1 ", "2 ", "0 ", "-2* "])
            text += self.pick("T:One", "T:Two")
        else:
            text = self.context()
        if depth < 2 and self.maybe("links", 0.35):
            text += f" LINK {self.test(depth + 1)}"
        return "NEGATE " * self.maybe("negate", 0.15) + text

    def tags(self):
        choices = [*TAGS, "e", *MAPPINGS * ("mappings" in self.features)]
        return " ".join(self.random.sample(choices, self.pick(1, 1, 2)))

    def rule(self, number):
        kind = self.pick(
            "SELECT",
            "REMOVE",
            "REMOVE",
            iff=["IFF"],
            marking=[f"ADD (r{number})"] * 20,
            edits=[f"ADD ({self.tags()})", f"MAP ({self.tags()})", f"REPLACE ({self.tags()})"],
            substitute=[f"SUBSTITUTE ({self.tags()}) ({self.pick(self.tags(), '*')})"] * 2,
            mappings=["UNMAP", "UNMAP UNSAFE", f"MAP ({self.pick(*MAPPINGS)})"],
            append=[f'APPEND ("n" {self.tags()})'],
            cohorts=["REMCOHORT", f'ADDCOHORT ("<n>" "n" e) {self.pick("BEFORE", "AFTER")}'],
            delimit=["DELIMIT"],
            options=["REMOVE UNSAFE", "REMOVE UNMAPLAST", "SELECT NOITERATE", "REMOVE:name"],
        )
        if self.maybe("levels", 0.3) and not kind.startswith(("APPEND", "ADDC", "REMC", "DELIM")):
            keyword, _, rest = kind.partition(" ")
            kind = f"{keyword} SUB:{self.pick(1, -1)} {rest}"
        elif kind in ("SELECT", "REMOVE", "IFF") and self.maybe("merged", 0.5):
            kind += " SUB:*"
        word = self.word if self.random.random() < 0.05 else ""
        tests = " ".join(f"({self.test()})" for _ in range(self.pick(0, 1, 1, 1, 2)))
        return f"{word}{kind} {self.set()} {tests} ;"

    def grammar(self, most=6):
        lines = []
        if "templates" in self.features:
            lines += [f"TEMPLATE One = {self.test(1)} ;"]
            lines += [f"TEMPLATE Two = [{self.operand()}, {self.operand()}] ;"]
        for number in range(self.random.randint(1, most)):
            if self.maybe("sections", 0.3 if number else 0.8):
                lines.append(self.pick(*["SECTION"] * 5, "AFTER-SECTIONS", "BEFORE-SECTIONS"))
            lines.append(self.rule(number))
        return self.head + "\n".join(lines) + "\n"

    def line(self, depth):
        tags = self.random.sample(TAGS, self.pick(1, 1, 2))
        tags += [self.pick("s", "p", "m", "f")] * self.maybe("unification", 0.8)
        tags += [f"<W:{self.pick(3, 8)}>"] * self.maybe("patterns", 0.2)
        tags += self.random.sample(MAPPINGS, self.pick(1, 1, 2)) * (
            self.maybe("mappings", 0.2) and depth == 1
        )
        return "\t" * depth + f'"{self.pick("p", "q")}" {" ".join(tags)}\n'

    def stream(self, cohorts=30):
        text = ""
        for _ in range(cohorts):
            text += f'"<{self.pick("u", "u", "v", "w", "w", ",", ".")}>"'
            text += " b" * self.maybe("static", 0.15) + "\n"
            for _ in range(self.pick(1, 1, 2, 2, 3, 4, empty=[0])):
                text += self.line(1)
                text += (
                    self.line(2) if self.maybe("levels", 0.3) or self.maybe("merged", 0.3) else ""
                )
            text += "a note\n" if self.random.random() < 0.1 else ""
        return text


def applied(grammar, text, **options):
    out = io.BytesIO()
    try:
        tagloom.apply(grammar, io.BytesIO(text.encode()), out, **options)
    except tagloom.TagloomError as error:
        if "changing a window" not in error.cause:
            raise
        return "endless"
    return out.getvalue().decode()


def to_apertium(text):
    def unit(match):
        readings = re.sub(r" (\S+)", r"<\1>", match[2].replace("<W:", "W:").replace(">", ""))
        readings = readings.replace("\n\t\t", "+").replace("\n\t", "/").replace('"', "")
        return f"^{match[1]}{readings}$"

    return re.sub(r'"<(.)>".*((?:\n\t.*)*)', unit, text)


def lines(text):
    return [line.rstrip() for line in text.split("\n") if line.strip()]


def vislcg3(grammar_path, text, flags=()):
    command = ["vislcg3", "-g", str(grammar_path), *flags]
    done = subprocess.run(command, input=text.encode(), capture_output=True, timeout=5, check=True)
    return done.stdout.decode()
