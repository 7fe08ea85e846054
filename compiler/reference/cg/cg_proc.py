"""Apertium's format as cg-proc reads and writes it, with its flags -w, -n, -1 and -g."""

import re
from collections.abc import Iterator
from dataclasses import replace

from tagloom.compiler.reference.cg.cohorts import Cohort, Reading
from tagloom.compiler.reference.cg.formats import Format, fields_of, unescaped
from tagloom.runtime.cg.tag_patterns import is_base_form, is_word_form
from tagloom.runtime.errors import Location, TagloomError

_PIECES = re.compile(r"\\.?|[][^]", re.S)
_UNIT = re.compile(r"((?:\\.|[^\\$])*)\$", re.S)


class CgProc(Format):
    def read(self, text: str) -> Iterator[Cohort | str]:
        """Brackets nest two deep. From [[ on, text that ends in ]] belongs to the next word."""
        cohort: Cohort | None = None
        at = done = depth = 0
        bound: int | None = None
        while match := _PIECES.search(text, at):
            at = match.end()
            if match[0] == "[":
                binds = text.startswith("[", at) and not text.startswith("[/]]", at)
                if binds and not depth and bound is None:
                    bound = match.start()
                depth = min(depth + 1, 2)
            elif match[0] == "]":
                depth = max(depth - 1, 0)
            elif match[0] == "^" and not depth:
                if not (unit := _UNIT.match(text, at)):
                    place = Location(self.name, text.count("\n", 0, at) + 1)
                    raise TagloomError("this ^ is not closed", place)
                if bound is None or not text.endswith("]]", 0, match.start()):
                    bound = match.start()
                yield _followed(cohort, text[done:bound])
                cohort = self._unit(unit[1])
                cohort.blank, bound = text[bound : match.start()], None
                at = done = unit.end()
        yield _followed(cohort, text[done:])

    def _unit(self, text: str) -> Cohort:
        surface, *analyses = fields_of(text)
        pieces = re.findall(r"\\.|.", surface, re.S)
        form = "".join(pieces[: pieces.index("<")] if "<" in pieces else pieces)
        static = [""]
        for piece in re.findall(r"\\.|.", surface[len(form) :], re.S):
            if piece == ">":
                static.append("")
            elif piece != "<":
                static[-1] += piece[-1]
        cohort = Cohort(f'"<{unescaped(form)}>"', static=static[:-1])
        for analysis in analyses:
            levels = _levels(analysis)
            self._add(cohort, levels if self.grammar.left_to_right else levels[::-1])
        cohort.imply_reading()
        return cohort

    def cohort(self, cohort: Cohort, is_gone: bool) -> str:
        if is_gone:
            return ""
        options, fields = self.options, []
        if not options.no_word_forms:
            statics = "".join(f"<{tag}>" for tag in cohort.static)
            fields.append(_escaped(cohort.form[2:-2], cohort) + statics)
        for margin, readings in ("", cohort.readings), ("¬", self._removed(cohort)):
            shown = [self._reading(reading, cohort) for reading, _ in self._shown(readings, False)]
            if not (margin or shown or options.is_newer):
                shown = [""]
            for reading in shown[:1] if options.first_reading and not margin else shown:
                fields.append(margin + reading if fields else reading)
        unit = "/".join(fields)
        return cohort.blank + (unit if options.generation else f"^{unit}$")

    def _reading(self, reading: Reading, cohort: Cohort) -> str:
        levels = reading.levels() if self.grammar.left_to_right else reading.levels()[::-1]
        bases = [(part.base or "")[1:-1] for part in levels]
        if self.options.surface_case:
            bases = self._with_case(bases, cohort.form[2:-2])
        if self.options.generation and not cohort.form.startswith('"<@'):
            bases = [re.sub("^@", "#", base) for base in bases]
        return "+".join(
            _escaped(base, cohort) + self._tags_text(part, cohort)
            for base, part in zip(bases, levels, strict=True)
        )

    def _with_case(self, bases: list[str], form: str) -> list[str]:
        """All capitals, if the form has two letters or more and all are. Or else the first small
        letter becomes a capital, if the form has one as far in.

        Version 1.6 does that only for the first character, and if the form has no other capital.
        """
        form, base = _units(form), _units(bases[0])
        letters = [c for c in form if c.isalpha() or c.isupper() or c.islower()]
        capitals = sum(map(str.isupper, letters))
        if capitals == len(letters) >= 2:
            return [base.upper() for base in bases]
        at = next((at for at, c in enumerate(base) if c.islower()), len(form))
        if not form[at : at + 1].isupper() or (self.options.is_newer and (at or capitals > 1)):
            return bases
        return [bases[0].replace(base[at], base[at].upper()[0], 1), *bases[1:]]

    def _tags_text(self, part: Reading, cohort: Cohort) -> str:
        """A tag such as +word joins a word on, and comes last, with its tags up to a mapping."""
        if self.options.generation and not self.options.trace:
            return ""
        tags = self._tags(part, cohort.form)
        count = len(tags) - len(part.trace) * self.options.trace
        own: list[str] = []
        joined: list[str] = []
        into, shape = own, "\\<{}\\>" if self.options.generation else "<{}>"
        for tag in tags[:count]:
            if tag.startswith("+"):
                into = joined
                into.append(tag)
                continue
            if tag.startswith(self.grammar.mapping_prefix):
                into = own
            if not (is_base_form(tag) or is_word_form(tag)):
                into.append(shape.format("" if tag.startswith("&") else tag))
        return "".join([*own, *joined, *(f"<{mark}>" for mark in tags[count:])])


def _units(text: str) -> str:
    """cg-proc counts UTF-16 units. A character that takes two of them is no letter to it."""
    return re.sub("[^\0-\uffff]", "..", text)


def _followed(cohort: Cohort | None, text: str) -> Cohort | str:
    return replace(cohort, text=text, remarks=text) if cohort else text


def _levels(analysis: str) -> list[list[str]]:
    """Every + outside a tag parts a reading, even an escaped one. So does any > end a tag.

    A < that opens no tag is dropped, unless it is escaped.
    """
    levels = [[""]]
    for piece in re.findall(r"<[^>]*>|\\.|.", analysis, re.S):
        level = levels[-1]
        if piece in ("+", "\\+"):
            levels.append([""])
        elif len(piece) > 1 and piece[0] == "<":
            level.append(unescaped(piece)[1:-1])
        elif piece != "<":
            level[0] += piece[-1]
    return [[f'"{base}"', *tags] for base, *tags in levels]


def _escaped(text: str, cohort: Cohort) -> str:
    """@ is escaped only if the form begins with it, as a word does that a dictionary lacks."""
    reserved = r"[\\^$/\[\]{}<>@]" if cohort.form.startswith('"<@') else r"[\\^$/\[\]{}<>]"
    return re.sub(reserved, r"\\\g<0>", text)
