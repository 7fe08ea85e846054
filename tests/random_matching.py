"""Random grammars that use magic sets, variables, MIN and MAX, and the rarer positions."""

from random_grammars import HEAD, Maker

SETS = """STATIC-SETS = a AB CD ; LIST a = b ; LIST Secondary = <.*>r ;
"""
OPERANDS = {
    "extremes": ["(<W=MIN>)", "(<W=MAX>)", "(<W>MIN>)", "(<W<MAX>)", "(<W!=MIN>)"],
    "formulas": ["(<W>MAX-3>)", "(<W<=MIN*2>)", r"(/^<W:\(.\)>/r)"],
    "variables": ["(VAR:k)", "(VAR:k=a)", "(VAR:a)", "(VAR:a=*)", "(VAR:k=/^[bc]/r)"],
    "local": ["(LVAR:k=a)", "(LVAR:a)", r"(VAR:/^\(k\)$/r=/\(.\)/r)"],
    "strings": ["(SET:CD)"],
    "secondary": ["$$Secondary"],
    "ordered": [r"(/a\ b/l)", "(b a)"],
}
IN_TESTS = {
    "magic": ["_TARGET_", "_TARGET_", "_MARK_", "(*) - _TARGET_"],
    "basic": ["_SAME_BASIC_", "(*) - _SAME_BASIC_"],
    "attach": ["_ATTACHTO_"],
    "strings": ["(VSTR:$1)", "(VSTR:/^[$1c]$/r)", "(VSTR:SET:$1)"],
    "formulas": ["(VSTR:<W=MAX-$1>)"],
    "meta": [r"(META:/\(.\)\ note/r)", "(VSTR:META:/^$1/r)"],
    "local": ["(VSTR:VAR:k=$1)", "(VSTR:LVAR:$1)"],
}


class MatchingMaker(Maker):
    """The features are those of `Maker`, and those named here."""

    def __init__(self, random, features):
        super().__init__(random, features)
        self.head = HEAD + SETS + "OPTIONS += ordered ;\n" * ("ordered" in self.features)
        self.is_in_test = False

    def operand(self):
        tables = [OPERANDS, IN_TESTS] if self.is_in_test else [OPERANDS]
        special = [self.pick(None, **table) for table in tables]
        special = [operand for operand in special if operand and self.random.random() < 0.5]
        return special[-1] if special else super().operand()

    def context(self):
        self.is_in_test = True
        negation, position, rest = (f" {super().context()}".replace(" NOT", "NOT", 1)).split(" ", 2)
        self.is_in_test = False
        if self.maybe("bags", 0.5):
            return f"{negation} B{self.pick('', '', spans='<>')} {self.set()}".lstrip()
        if self.maybe("active", 0.4):
            position = self.pick("0", "0", "0C", position)
        letters = self.pick(
            "",
            active=["t", "T"],
            removed=["D", "D"],
            delayed=["d", "I", "Dd", "DdI"],
            attach=["A", "", "jA"],
            jumps=["jM", "X", "w", "jT", "jC1"],
        )
        position, slash, level = position.partition("/")
        quantifier = self.pick("", quantifiers=["ALL ", "NONE "]) if self.is_last_link else ""
        return f"{quantifier}{negation} {position}{letters}{slash}{level} {rest}".replace("  ", " ").lstrip()

    is_last_link = False

    def test(self, depth=0):
        self.is_last_link = "links" not in self.features and "alternatives" not in self.features
        return super().test(depth)

    def rule(self, number):
        if self.maybe("removed", 0.4) or self.maybe("delayed", 0.4):
            option = self.pick("", delayed=["DELAYED", "IGNORED"])
            return f"REMOVE {option} ({self.pick('a', 'b', 'c', 'd')}) ;"
        if self.maybe("variables", 0.25):
            action = self.pick("SETVARIABLE (k) (a)", "SETVARIABLE (k) (b)", "SETVARIABLE (a) (*)", "REMVARIABLE (k)")
            return f"{action} {super().operand()} ({self.test()}) ;"
        if self.maybe("pieces", 0.4):
            return f"ADD (<{number}%U{{$$Num}}-{{$$Gen}}>v) $$Num ({self.pick(-1, 1)} $$Gen) ;"
        rule = super().rule(number)
        if self.maybe("strings", 0.7) or self.maybe("meta", 0.7) or self.maybe("local", 0.5):
            rule = rule.replace(f"ADD (r{number}) ", f"ADD KEEPORDER (VSTR:r{number}$1) (/^\\([ab]\\)$/r) + ")
        return rule.replace("ADD (", "ADD LOOKDELETED (") if self.maybe("removed", 0.2) else rule

    def line(self, depth):
        line = super().line(depth).rstrip("\n")
        weighted = self.maybe("extremes", 0.7) or self.maybe("formulas", 0.7)
        line += f" <W:{self.pick(1, 2, 2, 4, 5.5)}>" * weighted
        return line + f" <{self.pick('x', 'y', 'z')}>" * self.maybe("secondary", 0.8) + "\n"

    def stream(self, cohorts=30):
        text = super().stream(cohorts)
        return "<STREAMCMD:SETVAR:k=c>\n" * self.maybe("commands", 0.5) + text
