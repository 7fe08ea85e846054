"""What a rule does to the readings of one cohort."""

from dataclasses import dataclass

from tagloom.compiler.reference.cg.cohorts import END, Cohort, Reading
from tagloom.compiler.reference.cg.sets import Bindings, written
from tagloom.compiler.rules import AnyToken, Constraint, Set, Tag
from tagloom.runtime.cg.codes import Action, Option, trace_mark
from tagloom.runtime.cg.tag_patterns import Pattern, captured, is_base_form, is_word_form, matcher


@dataclass
class Firing:
    rule: Constraint
    cohort: Cohort
    prefix: str

    def mark(self, reading: Reading) -> None:
        rule = self.rule
        part = reading.at(rule.level or 0) or reading
        # With SUB:*, CG-3 marks a reading twice unless it has sub-readings.
        times = 2 if rule.level is None and not reading.sub else 1
        part.trace += [trace_mark(rule.action, rule.options, rule.location.line, rule.name)] * times

    def select(self, kept: list[Reading]) -> bool:
        dropped = [reading for reading in self.cohort.readings if reading not in kept]
        for reading in self.cohort.readings if dropped else ():
            self.mark(reading)
        self.cohort.readings = kept
        self.cohort.removed += dropped
        return bool(dropped)

    def remove(self, dropped: list[Reading]) -> bool:
        """The last reading takes the place of each that goes, which (NOT 1C ...) can tell."""
        readings, options = self.cohort.readings, self.rule.options
        if len(dropped) == len(readings) and not options & Option.UNSAFE:
            if not options & Option.UNMAPLAST:
                for reading in dropped if self.rule.action is Action.IFF else ():
                    self.mark(reading)
                return False
            *dropped, last = dropped
            if last.mapped or last.mapping:
                self.mark(last)
            elif not dropped:
                return False
            last.unmap()
            last.mapped, last.spelling = False, None
        for reading in dropped:
            self.mark(reading)
        for reading in reversed(dropped):
            readings[readings.index(reading)] = readings[-1]
            readings.pop()
        self.cohort.removed += dropped
        self.cohort.imply_reading()
        return True

    def change(self, reading: Reading, bound: Bindings) -> bool:
        """Run MAP, ADD, REPLACE, SUBSTITUTE or UNMAP on one reading."""
        action, part = self.rule.action, reading.at(self.rule.level)
        assert part
        old = self._found(self.rule.old or self.rule.beside, part, bound)
        new = self._tags(bound)
        if action is Action.SUBSTITUTE and not set(old) & set(part.tags):
            return False
        if action is Action.UNMAP and not (part.mapping or part.mapped):
            return False
        self.mark(reading)
        reading.implied, reading.spelling = False, None

        plain = [tag for tag in new if not tag.startswith(self.prefix)]
        if action is Action.UNMAP:
            part.unmap()
            part.mapped = False
        elif action is Action.SUBSTITUTE:
            self._substitute(part, old, [tag for tag in plain if tag != "*"])
        elif action is Action.REPLACE:
            base = [] if part.base is None or any(map(is_base_form, new)) else [part.base]
            part.tags, part.mapping = [self.cohort.form, *base, *plain], None
            part.base = next(filter(is_base_form, part.tags), None)
        else:
            at = self._place(part.tags, old)
            part.tags[at:at] = plain
            part.mapped |= action is Action.MAP
        self._map(self.cohort, part, new, mapped=action is not Action.ADD)
        return True

    def _map(self, cohort: Cohort, part: Reading, tags: list[str], mapped: bool) -> None:
        mappings = [tag for tag in tags if tag.startswith(self.prefix)]
        if mappings and part in cohort.readings:
            cohort.add_mapped(part, mappings, mapped)
        elif mappings:
            # A sub-reading cannot be split, so it gets one mapping.
            last = part.mapping or mappings[-1]
            part.unmap()
            part.tags, part.mapping, part.mapped = [*part.tags, last], last, mapped

    def _tags(self, bound: Bindings) -> list[str]:
        tags = [tag for item in self.rule.tags for tag in written(item, bound)]
        return [
            t.name if isinstance(t, Tag) else "*" for t in tags if isinstance(t, Tag | AnyToken)
        ]

    def _found(self, items: tuple[Set, ...], part: Reading, bound: Bindings) -> list[str]:
        """A list of tags, in which a pattern is the first tag of the reading that it matches."""
        found = []
        for tag in [tag for item in items for tag in written(item, bound)]:
            if isinstance(tag, Tag):
                found.append(tag.name)
            elif isinstance(tag, Pattern):
                text = next(filter(matcher(tag), sorted(part.tags, key=is_word_form)), "")
                found.append(text)
                bound.captures += captured(tag, text) if text else []
        return found

    def _place(self, tags: list[str], run: list[str]) -> int:
        """Before or after the first such run of tags, or else at the end."""
        for at in range(len(tags) if run else 0):
            if tags[at : at + len(run)] == run:
                return at + len(run) if self.rule.options & Option.AFTER else at
        return len(tags)

    def _substitute(self, part: Reading, old: list[str], new: list[str]) -> None:
        """One tag is replaced wherever it stands; several, at the place of the last of them."""
        places = [at for at, tag in enumerate(part.tags) if tag in old]
        places = places if sum(tag in part.tags for tag in old) == 1 else places[-1:]
        tags: list[str] = []
        for at, tag in enumerate(part.tags):
            tags += new if at in places else [] if tag in old else [tag]
        part.tags, part.base = tags, next(filter(is_base_form, tags), None)
        part.mapping = None if part.mapping in old else part.mapping
        cohort = self.cohort
        for form in list(filter(is_word_form, new))[:1]:
            for other in [part for r in cohort.readings + cohort.removed for part in r.levels()]:
                other.tags = [form if tag == cohort.form else tag for tag in other.tags]
            cohort.form, cohort.spelling = form, None

    def new_readings(self, cohort: Cohort, reading: Reading, bound: Bindings) -> None:
        """For APPEND and ADDCOHORT. Each base form begins a reading, and * is the target's tags."""
        tags = self._tags(bound)
        if cohort is not self.cohort:
            cohort.form, *tags = tags
        lines: list[list[str]] = []
        for tag in tags:
            if is_base_form(tag) or not lines:
                lines.append([tag])
            elif tag == "*" and cohort is not self.cohort:
                lines[-1] += [
                    t for t in reading.tags if t not in (self.cohort.form, reading.base, END)
                ]
            else:
                lines[-1].append(tag)
        for line in lines or [[f'"{cohort.form[2:-2]}"']]:
            plain = [tag for tag in line if not tag.startswith(self.prefix)]
            new = Reading([cohort.form, *plain], line[0])
            self.mark(new)
            cohort.add_reading(new, [tag for tag in line if tag not in plain], mapped=False)
        cohort.readings = [reading for reading in cohort.readings if not reading.implied]
