"""Random grammars of the rules that do more than prune or tag, and streams for them."""

import re

from random_grammars import MAPPINGS, TAGS, Maker, lines

SETTINGS = {
    "enclosures": 'PARENTHESES = ("<(>" "<)>") ("<[>" "<]>") ;\n',
    "reopen": "REOPEN-MAPPINGS = @x ;\n",
    "text": "TEXT-DELIMITERS = /^stop/r ;\n",
    "arguments": "CMDARGS += --num-windows 1 --hard-limit 6 ;\n",
}
EVERYTHING = (
    "sections iff unsafe edits beside star append copy protect hidden variables commands output "
    "flush jump back cohorts ignore delimit merge split clone move blocks nested attach careful "
    "reaching spans enclosures parentheses reopen text arguments mappings edges links empty blanks"
)


class ActionMaker(Maker):
    """Each new tag is named after its rule, which shuns it, so that most grammars settle."""

    def __init__(self, random, features):
        super().__init__(random, features)
        self.head += "".join(line for name, line in SETTINGS.items() if name in self.features)
        self.depth = 0

    @classmethod
    def with_any_features(cls, random):
        return cls(random, " ".join(name for name in EVERYTHING.split() if random.random() < 0.5))

    def tag(self):
        return self.random.choice(TAGS)

    def operand(self):
        if self.maybe("variables", 0.3):
            return self.pick("(VAR:p)", "(VAR:q)", "(VAR:p=1)", "(VAR:q=2)")
        if self.maybe("parentheses", 0.15):
            return self.pick("_LEFT_", "_RIGHT_", "_ENCL_")
        return super().operand()

    def partner(self, letters=""):
        """A test that mostly holds, and so names a cohort."""
        position = self.pick("1", "1", "-1", "2", "-2", "1*", "-1*") + letters
        position += self.pick("", "", "", reaching=["W"])
        return f"{position} {self.pick('(*) - (>>>)', 'AB', 'CD', f'({self.tag()})')}"

    def tests(self):
        tests = [self.test() for _ in range(self.pick(0, 0, 1, 1))]
        if self.maybe("attach", 0.5):
            link = self.pick("", "", f" LINK {self.partner()}")
            tests.append(self.partner(self.pick("A", "A", careful=["AC"])) + link)
        if self.maybe("hidden", 0.3):
            tests.append(self.partner(self.pick("D", "d", "I")))
        if self.depth and self.random.random() < 0.3:
            tests.append(self.pick("jC1 AB", "1* _C1_", "-1* _C1_"))
        return " ".join(f"({test})" for test in tests)

    def action(self, new):
        """A rule's keyword and lists, and what follows its tests."""
        tag, side = self.tag, self.pick("BEFORE", "AFTER")
        mapping = self.pick("", mappings=[f" {self.pick(*MAPPINGS)}"])
        fate = self.pick("", "DELAYED", "IGNORED")
        name, output = self.pick("p", "q"), self.pick("", output=["OUTPUT"])
        cohort = f'"<n{self.pick("", blanks=[" n"])}>" "n" {self.pick(tag(), "*")} {new}'
        merged = self.pick(
            f"({self.partner()})",
            f"({self.partner('w')} LINK {self.partner()})",
            f"(-1 {self.pick('AB', 'CD')}) (1 {self.pick('AB', 'CD')})",
            attach=[f"({self.partner('A')})"],
        )
        other = f"({self.partner()}) {self.pick('', f'({self.partner()})')}"
        head, _, tail = self.pick(
            f"ADD ({new})",
            "SELECT",
            "REMOVE",
            iff=["IFF"],
            unsafe=["REMOVE UNSAFE"],
            edits=[f"SUBSTITUTE ({tag()}) ({new})", f"REPLACE ({new})", f"MAP ({new}{mapping})"],
            beside=[f"ADD ({new}) {side} ({tag()})", f"ADD ({new}) {side} ({tag()} {tag()})"],
            star=[f"SUBSTITUTE (*) ({new})", f"REPLACE ({new}) EXCEPT ({tag()} {tag()})"],
            append=[f'APPEND ("n" {new})'],
            copy=[
                f"COPY ({new}{mapping})",
                f"COPY ({new} {tag()}) EXCEPT ({tag()})",
                f"COPY ({new}) {side} ({tag()})",
            ],
            protect=["PROTECT", "PROTECT", "UNPROTECT"],
            hidden=[f"REMOVE {fate}", f"SELECT {fate}", *[f"RESTORE {fate} ({tag()})"] * 2],
            variables=[
                *[f"SETVARIABLE {output} ({name}) ({self.pick('1', '2', '*')})"] * 2,
                f"REMVARIABLE {output} ({name})",
            ],
            jump=[f"JUMP ({self.pick('last', 'last', 'middle', back=['START', 'END'])})"] * 2,
            cohorts=["REMCOHORT", f"ADDCOHORT ({cohort}) {side}"],
            ignore=["REMCOHORT IGNORED"],
            delimit=["DELIMIT"],
            merge=[f"MERGECOHORTS ({cohort})|WITH {merged}"] * 2,
            split=[f'SPLITCOHORT ({cohort} "<m>" "m" {new})'],
            clone=[
                f"COPYCOHORT ({new}) EXCEPT ({tag()})|TO {side} {other}",
                f"COPYCOHORT ({new}) {side}|FROM {other}",
            ],
            move=[
                f"MOVE NOITERATE {self.pick('', '', 'REVERSE')}|{side} {other}",
                f"SWITCH NOITERATE|WITH {other}",
            ],
        ).partition("|")
        return head, tail

    def block(self, number):
        tests = " ".join(
            f"({self.partner(self.pick('', '', 'w'))})" for _ in range(self.pick(1, 2))
        )
        head = f"WITH {self.target()} {tests} {{\n"
        self.depth += 1
        body = "\n".join(self.rule(f"{number}_{inner}") for inner in range(self.pick(1, 2, 3)))
        self.depth -= 1
        return f"{head}{body}\n}} ;"

    def target(self):
        return self.pick("_C1_", "_C2_", "(*)", "AB") if self.depth else self.set()

    def rule(self, number):
        if self.maybe("blocks", (0.6, 0.3 * ("nested" in self.features), 0)[self.depth]):
            return self.block(number)
        new, target = f"r{number}", self.target()
        head, tail = self.action(new)
        if new in head and not self.depth:
            target = f"{target.replace(' OR ', ' + ')} - ({new})"
        if self.maybe("enclosures", 0.4):
            keyword, _, rest = head.partition(" ")
            head = f"{keyword} ENCL_{self.pick('INNER', 'OUTER', 'FINAL')} {rest}"
        return f"{head} {target} {self.tests()} {tail} ;"

    def grammar(self, most=6):
        text = super().grammar(most)
        if "jump" in self.features:
            text += "ANCHOR middle ;\nADD (m) AB - (m) ;\nANCHOR last ;\nADD (l) (*) - (l) ;\n"
        return text

    def stream(self, cohorts=30):
        text = ""
        for _ in range(cohorts):
            if self.maybe("commands", 0.1):
                command = self.pick("SETVAR:p", "SETVAR:p=1", "SETVAR:q=2", "REMVAR:p", "REMVAR:q")
                text += f"<STREAMCMD:{command}>\n"
            text += "<STREAMCMD:FLUSH>\n" * self.maybe("flush", 0.05)
            cohort = super().stream(1)
            if self.maybe("enclosures", 0.3):
                cohort = f'"<{self.pick("(", ")", "(", ")", "[", "]")}' + cohort[3:]
            text += cohort + "stop\n" * self.maybe("text", 0.15)
        # CG-3 1.3.9 loses the commands that no window follows.
        return text + '"<.>"\n\t"p" a\n"<u>"\n\t"p" b\n' * ("commands" in self.features)


def without_hash_order(text):
    """Sort what CG-3 orders by a hash: adjacent commands, and readings in a cohort with a copy."""
    text = "".join(f"{line}\n" for line in lines(text))

    def in_order(match):
        is_hashed = match[0].startswith("<") or re.search(r" r\d", match[0])
        return "".join(sorted(match[0].splitlines(keepends=True))) if is_hashed else match[0]

    return re.sub(r"(?m)(?:^<STREAMCMD:...VAR.*\n)+|(?:^;?\t.*\n)+", in_order, text)
