"""The reference interpreter's own reading and writing of CG and Apertium streams."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

from tagloom.compiler.reference.cg.cohorts import END, START, Cohort, Reading, likeness
from tagloom.compiler.rules import ConstraintGrammar
from tagloom.runtime.cg.options import Options, name_only
from tagloom.runtime.errors import Location, TagloomError

_BLANKS = " \t\r\n\v\f"
_VISLCG3_BLANKS = "[ \t\xa0\u1680\u2000-\u2006\u2008-\u200a\u205f\u3000]+"
_COHORT = re.compile(r'("<.*?>")(?:[ \t]+(.*))?')
_READING = re.compile(r'([ \t]+)("(?:\\.|[^"\\])*"(?:[^ \t]*")?|"$)(?:[ \t]+(.*))?')
_TAG = re.compile(r'"[^"]*"[^ \t]*|[^ \t]+')
_ESCAPED = r"(?:\\.|[^\\{}])*"
_UNIT = re.compile(r"\\.?|\[{}\]|\^({})\$|[\[^]".format(*map(_ESCAPED.format, (r"\]", "$"))), re.S)


@dataclass
class Format:
    grammar: ConstraintGrammar
    options: Options
    name: str

    def read(self, text: str) -> Iterator[Cohort | str]:
        """Cohorts, each with the text after it. A string is text that ends all windows."""
        raise NotImplementedError

    def cohort(self, cohort: Cohort, is_gone: bool) -> str:
        raise NotImplementedError

    def write(self, cohort: Cohort) -> str:
        text = (self.cohort(cohort, False) if cohort.form != START else "") + cohort.text
        for gone in cohort.gone:
            is_shown = gone.form != START and (gone.is_ignored or self._shows_removed)
            text += (self.cohort(gone, not gone.is_ignored) if is_shown else "") + gone.text
        return text

    @property
    def _shows_removed(self) -> bool:
        return self.options.trace and not self.options.trace_no_removed

    def _removed(self, cohort: Cohort) -> list[Reading]:
        return cohort.removed if self._shows_removed else []

    def _add(self, cohort: Cohort, levels: list[list[str]], spelling: str | None = None) -> None:
        sub = None
        for depth, (base, *tags) in reversed(list(enumerate(levels))):
            mappings = [tag for tag in tags if tag.startswith(self.grammar.mapping_prefix)]
            plain = [tag for tag in tags if tag not in mappings and tag not in (START, END)]
            sub = Reading([cohort.form, base, *plain], base, sub=sub, mapped=bool(mappings))
            if depth:
                sub.tags, sub.mapping = sub.tags + mappings, next(iter(mappings), None)
        assert sub
        sub.spelling = spelling if len(mappings) < 2 else None
        cohort.add_reading(sub, mappings, mapped=True)

    def _shown(self, readings: list[Reading], merge: bool) -> list[tuple[Reading, bool]]:
        """Equal readings come once. With `merge`, so do those that differ only in their mapping.

        A reading without a mapping next to its like with one is as if removed, and comes with True.
        """
        groups: dict[object, list[Reading]] = {}
        latest: dict[object, Reading] = {}
        outdone = []
        for reading in readings:
            traces = [tuple(part.trace) for part in reading.levels() if self.options.trace]
            in_order = tuple(tuple(part.tags) for part in reading.levels())
            key = (
                in_order if self.grammar.ordered else likeness(reading),
                *traces,
                bool(reading.mapping),
                merge or reading.mapping,
            )
            groups.setdefault(reading if self.options.split_mappings else key, []).append(reading)
            other, latest[key[0]] = latest.get(key[0], reading), reading
            if (
                merge
                and not self.options.split_mappings
                and bool(other.mapping) != bool(reading.mapping)
            ):
                outdone.append(reading if other.mapping else other)
        shown = []
        for group in groups.values():
            first = group[0].copy()
            if len(groups) < len(readings):
                first.tags = [tag for tag in first.tags if tag != first.mapping]
                first.tags += dict.fromkeys(r.mapping for r in group if r.mapping)
            if not first.implied and (self._shows_removed or group[0] not in outdone):
                shown.append((first, group[0] in outdone))
        # CG-3 orders readings of equal rank by a hash of its own; here their mappings decide.
        shown.sort(key=lambda pair: (pair[0].mapping or "").encode(), reverse=True)
        return sorted(shown, key=lambda pair: pair[0].rank)

    def _tags(self, part: Reading, form: str) -> list[str]:
        hidden = (form, part.base, START, None if self.options.show_end_tags else END)
        tags = [tag for tag in part.tags if tag not in hidden]
        if self.options.unique_tags:
            tags = list(dict.fromkeys(tags))
        if self.options.is_newer:
            tags.sort(key=lambda tag: tag.startswith(self.grammar.mapping_prefix))
        marks = map(name_only, part.trace) if self.options.trace_name_only else part.trace
        return [*tags, *marks] if self.options.trace else tags


class Cg(Format):
    def read(self, text: str) -> Iterator[Cohort | str]:
        return self.read_pieces([text])

    def read_pieces(self, pieces: Iterable[str]) -> Iterator[Cohort | str]:
        cohort: Cohort | None = None
        readings: list[list[list[str]]] = []
        indents: list[int] = []
        ignoring = False
        for number, line in enumerate(chain(_lines(pieces), [None]), 1):
            bare = (line or "").rstrip(_BLANKS).lstrip("\ufeff")
            ignoring = bare == "<STREAMCMD:IGNORE>" or (ignoring and bare != "<STREAMCMD:RESUME>")
            if self.options.imitates:
                bare = re.sub(r"(?<=\S)" + _VISLCG3_BLANKS, " ", bare).rstrip(" ")
            head = None if ignoring else _COHORT.fullmatch(bare)
            flushes = line is None or bare in ("<STREAMCMD:FLUSH>", "<STREAMCMD:EXIT>")
            if cohort and (head or flushes):
                for levels in readings:
                    self._add(cohort, levels)
                cohort.imply_reading()
                yield cohort
                cohort = None
            if head:
                cohort, readings = Cohort(head[1], static=_TAG.findall(head[2] or "")), []
            elif cohort is None:
                yield self._passed_on(line or "", is_ended=flushes)
                if bare == "<STREAMCMD:EXIT>":
                    return
            elif not ignoring and (match := _READING.fullmatch(bare)):
                tags, indent = [match[2], *_TAG.findall(match[3] or "")], len(match[1])
                if not readings or indent <= indents[0]:
                    readings, indents = [*readings, [tags]], [indent]
                elif indent > indents[-1]:
                    readings[-1].append(tags)
                    indents.append(indent)
                else:
                    cause = "a reading can have only one sub-reading at each depth"
                    raise TagloomError(cause, Location(self.name, number, indent + 1))
            else:
                cohort.text += self._passed_on(line or "", is_ended=True)
                cohort.remarks += (line or "") * bool(bare)

    def _passed_on(self, line: str, is_ended: bool) -> str:
        """vislcg3 may drop an empty line, and ends a last line that `is_ended`."""
        if self.options.drops_empty_lines and re.fullmatch(f"(?:{_VISLCG3_BLANKS})?\n?", line):
            return ""
        return (
            line.removesuffix("\n") + "\n" if line and is_ended and self.options.imitates else line
        )

    def cohort(self, cohort: Cohort, is_gone: bool) -> str:
        lines = ["; " * is_gone + " ".join([cohort.form, *cohort.static])]
        for margin, readings in (
            (";" * is_gone, cohort.readings),
            (";", self._removed(cohort)),
        ):
            for reading, is_outdone in self._shown(readings, merge=True):
                for depth, part in enumerate(reading.levels(), 1):
                    tags = " ".join([part.base or "", *self._tags(part, cohort.form)])
                    lines.append((margin or ";" * is_outdone) + "\t" * depth + tags)
        return "\n".join(lines) + "\n"


def _lines(pieces: Iterable[str]) -> Iterator[str]:
    rest = ""
    for piece in pieces:
        *lines, rest = (rest + piece).split("\n")
        yield from (line + "\n" for line in lines)
    if rest:
        yield rest


def unescaped(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text, flags=re.S)


def fields_of(unit: str) -> list[str]:
    """The form and the readings between ^ and $, with their escapes."""
    return [part[1:] for part in re.findall(f"/{_ESCAPED.format('/')}", "/" + unit, re.S)]


def _escaped(text: str) -> str:
    return re.sub(r"[\\^$/\[\]{}<>@]", r"\\\g<0>", text)


class Apertium(Format):
    def read(self, text: str) -> Iterator[Cohort | str]:
        cohort = None
        for between, unit in self.units([text]):
            yield replace(cohort, text=between, remarks=between) if cohort else between
            cohort = None if unit is None else self.cohort_of(unit)

    def units(self, pieces: Iterable[str]) -> Iterator[tuple[str, str | None]]:
        """What stands before each unit, and what between its ^ and $. The end has None for that."""
        text, line, tried = "", 1, 0
        for piece in chain(pieces, [None]):
            text, done = text + (piece or ""), 0
            # What is left open is read again only when it has doubled.
            if piece is not None and len(text) < 2 * tried:
                continue
            for match in _UNIT.finditer(text):
                if match[1] is not None:
                    yield text[done : match.start()], match[1]
                    done = match.end()
                elif match[0] in ("[", "^"):
                    if piece is not None:
                        break
                    place = Location(self.name, line + text.count("\n", 0, match.start()))
                    raise TagloomError(f"this {match[0]} is not closed", place)
            text, line, tried = text[done:], line + text.count("\n", 0, done), len(text) - done
        yield text, None

    def cohort_of(self, text: str) -> Cohort:
        surface, *analyses = fields_of(text)
        form, *static = self._part(surface)
        cohort = Cohort(f'"<{form[1:-1]}>"', static=static, spelling=surface)
        for analysis in analyses:
            pieces = re.findall(r"\\.|<(?:\\.|[^\\>])*>|.", analysis, re.S)
            parts = [""]
            for piece in pieces:
                if piece == "+" and parts[-1]:
                    parts.append("")
                else:
                    parts[-1] += piece
            levels = [self._part(part) for part in parts]
            self._add(cohort, levels if self.grammar.left_to_right else levels[::-1], analysis)
        cohort.imply_reading()
        return cohort

    def _part(self, text: str) -> list[str]:
        """The base form is all that is outside the tags, so a queue such as `# up` joins it."""
        pieces = re.findall(r"\\.|<(?:\\.|[^\\>])*>|.", text, re.S)
        tags = [piece for piece in pieces if piece[0] == "<" and len(piece) > 1]
        base = "".join(piece for piece in pieces if piece not in tags)
        return [f'"{unescaped(base)}"', *(unescaped(tag[1:-1]) for tag in tags if len(tag) > 2)]

    def cohort(self, cohort: Cohort, is_gone: bool) -> str:
        if is_gone:
            return ""
        surface = _escaped(cohort.form[2:-2]) + "".join(f"<{tag}>" for tag in cohort.static)
        fields = [surface if cohort.spelling is None else cohort.spelling]
        for margin, readings in ("", cohort.readings), ("¬", self._removed(cohort)):
            fields += (
                margin + self._reading(r, cohort.form) for r, _ in self._shown(readings, False)
            )
        return f"^{'/'.join(fields)}$"

    def _reading(self, reading: Reading, form: str) -> str:
        levels, options = reading.levels(), self.options
        is_marked = options.trace and any(part.trace for part in levels)
        shows_more = (
            is_marked or options.unique_tags or (options.show_end_tags and END in reading.tags)
        )
        if reading.spelling is not None and not shows_more:
            return reading.spelling
        parts = [
            _escaped((part.base or "")[1:-1]) + "".join(f"<{t}>" for t in self._tags(part, form))
            for part in levels
        ]
        return "+".join(parts if self.grammar.left_to_right else parts[::-1])
