"""Random grammars that use magic sets, variables, MIN and MAX, and the rarer positions."""

from random_grammars import HEAD, Maker

SETS = "STATIC-SETS = a AB CD ; LIST a = b ; LIST Secondary = <.*>r ;\n"
OPERANDS = {
    "extremes": ["(<W=MIN>)", "(<W=MAX>)", "(<W>MIN>)", "(<W<MAX>)", "(<W!=MIN>)"],
    "formulas": ["(<W>MAX-3>)", "(<W<=MIN*2>)", r"(/^<W:\(.\)>/r)"],
    "variables": ["(VAR:k)", "(VAR:k=a)", "(VAR:a)", "(VAR:a=*)", "(VAR:k=/^[bc]/r)"],
    "named": ["(SET:CD)"],
    "secondary": ["$$Secondary", "$$Base", "$$Base"],
    "ordered": [r"(/a\ b/l)", r'(/"p"\ \(c\ \)?dd?__/l)', "(/c$|^x/l)", "(b d)"],
}
IN_TESTS = {
    "magic": ["_TARGET_", "_TARGET_", "_MARK_", "(*) - _TARGET_"],
    "basic": ["_SAME_BASIC_", "(*) - _SAME_BASIC_"],
    "jumps": ["_ATTACHTO_"],
    "enclosures": ["_LEFT_", "_RIGHT_", "_PAREN_", "_ENCL_"],
    "blocks": ["_C1_", "_C2_", "_MARK_"],
    "strings": ["(VSTR:$1)", "(VSTR:/^[$1c]$/r)"],
    "named": ["(VSTR:SET:$1)"],
    "formulas": ["(VSTR:<W=MAX-$1>)"],
    "meta": [r"(META:/\(.\)\ note/r)", "(VSTR:META:/^$1/r)"],
    "local": [
        *("(LVAR:k=a)", "(LVAR:a)", r"(VAR:/^\(k\)$/r=/\(.\)/r)"),
        *("(VSTR:VAR:k=$1)", "(VSTR:LVAR:$1)"),
    ],
}
LETTERS = {
    "active": ["t", "T"],
    "removed": ["D", "D"],
    "delayed": ["d", "I", "Dd", "DdI"],
    "attach": ["A", "", ""],
    "jumps": ["jA", "jM", "X", "w", "jT", "jC1"],
    "blocks": ["jT", "jC1", "jC2", "jM", "X", "w"],
}
CAPTURING = {"strings", "named", "meta", "local"}
FEATURES = " ".join({**OPERANDS, **IN_TESTS, **LETTERS}) + " bags pieces commands"
"""All but "quantifiers", from which nothing can be linked."""


class MatchingMaker(Maker):
    def __init__(self, random, features):
        super().__init__(random, features)
        self.head = HEAD + SETS + "OPTIONS += ordered ;\n" * ("ordered" in self.features)
        self.head += 'PARENTHESES = ("<v>" "<,>") ;\n' * ("enclosures" in self.features)
        self.is_in_test = False

    def operand(self):
        tables = [OPERANDS, IN_TESTS] if self.is_in_test else [OPERANDS]
        special = [self.pick(None, **table) for table in tables]
        special = [operand for operand in special if operand and self.random.random() < 0.5]
        return special[-1] if special else super().operand()

    def context(self):
        self.is_in_test = True
        text, members = super().context(), self.set()
        self.is_in_test = False
        negation = "NOT " * text.startswith("NOT ")
        position, rest = text.removeprefix(negation).split(" ", 1)
        if self.maybe("bags", 0.2 if "links" in self.features else 0.6):
            return f"{negation}B{self.pick('', '', spans='<>')} {members}"
        if self.maybe("enclosures", 0.15):
            return f"{negation}{self.pick('L', 'R')} {members}"
        if self.maybe("active", 0.4):
            position, rest = self.pick("0", "0", "0C"), members
        position, slash, level = position.partition("/")
        word = negation or self.pick("", quantifiers=["ALL ", "NONE "])
        letters = self.pick("", **LETTERS)
        # On the target's own cohort, vislcg3 confuses what A matched with what the target did.
        letters = "" if letters == "A" and position.startswith("0") else letters
        return f"{word}{position}{letters}{slash}{level} {rest}"

    def rule(self, number):
        if self.maybe("blocks", 0.4):
            tests = f"({self.test()}) ({self.pick('-1', '1*', '2X')} {super().operand()})"
            inner = f"ADD (w{number}) {self.pick('(*)', '_C1_', '_C2_')} ({self.test()}) ;"
            return f"WITH {super().operand()} {tests} {{ {inner} }} ;"
        if self.maybe("removed", 0.3) or self.maybe("delayed", 0.3):
            option = self.pick("", delayed=["DELAYED", "IGNORED"])
            return f"REMOVE {option} ({self.pick('a', 'b', 'c', 'd')}) ;"
        if self.maybe("variables", 0.3):
            settings = [f"SETVARIABLE {pair}" for pair in ("(k) (a)", "(k) (b)", "(a) (*)")]
            return f"{self.pick(*settings, 'REMVARIABLE (k)')} {super().operand()} ;"
        if self.maybe("pieces", 0.3):
            return f"ADD (<{number}%U{{$$Num}}-{{$$Gen}}>v) $$Num ({self.pick(-1, 1)} $$Gen) ;"
        rule = super().rule(number)
        if CAPTURING & self.features and rule.startswith("ADD (r"):
            # One way to match the target, since vislcg3 keeps what a failed way has captured.
            rule = rf"ADD KEEPORDER (VSTR:r{number}$1) (/^\(a\)$/r) ({self.test()}) ;"
        return rule.replace("ADD (", "ADD LOOKDELETED (") if self.maybe("removed", 0.2) else rule

    def line(self, depth):
        line = super().line(depth).rstrip("\n")
        weighted = self.maybe("extremes", 0.7) or self.maybe("formulas", 0.7)
        line += f" <W:{self.pick(1, 2, 2, 4, 5.5)}>" * weighted
        return line + f" <{self.pick('x', 'y', 'z')}>" * self.maybe("secondary", 0.8) + "\n"

    def stream(self, cohorts=30):
        return "<STREAMCMD:SETVAR:k=c>\n" * self.maybe("commands", 0.5) + super().stream(cohorts)
