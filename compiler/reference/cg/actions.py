"""What a rule does to the readings of one cohort."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tagloom.compiler.reference.cg.cohorts import Cohort, Reading
from tagloom.compiler.reference.cg.sets import Bindings, written
from tagloom.compiler.rules import AnyToken, Constraint, Set, Tag
from tagloom.runtime.cg.codes import Action, Option, trace_mark
from tagloom.runtime.cg.limits import missing_form
from tagloom.runtime.cg.tag_patterns import Pattern, captured, is_base_form, is_word_form, matcher


@dataclass
class Firing:
    rule: Constraint
    cohort: Cohort
    prefix: str
    is_newer: bool

    def mark(self, reading: Reading) -> None:
        rule = self.rule
        part = reading.at(rule.level or 0) or reading
        # With SUB:*, CG-3 marks a reading twice unless it has sub-readings.
        times = 2 if rule.level is None and not reading.sub else 1
        part.trace += [self._trace_tag()] * times

    def _trace_tag(self) -> str:
        rule = self.rule
        return trace_mark(rule.action, rule.options, rule.location.line, rule.name)

    def select(self, kept: list[Reading]) -> bool:
        dropped = [reading for reading in self.cohort.readings if reading not in kept]
        for reading in self.cohort.readings if dropped else ():
            if reading.at(self.rule.level) or not self.is_newer:
                self.mark(reading)
        self.cohort.readings = kept
        self._removed().extend(dropped)
        return bool(dropped)

    def _removed(self) -> list[Reading]:
        """Where the rule puts readings that it removes, or where RESTORE looks for them."""
        if self.rule.options & Option.DELAYED:
            return self.cohort.delayed
        return self.cohort.ignored if self.rule.options & Option.IGNORED else self.cohort.removed

    def remove(self, dropped: list[Reading]) -> bool:
        """The last reading takes the place of each that goes, which (NOT 1C ...) can tell."""
        readings, options = self.cohort.readings, self.rule.options
        if len(readings) == 1 and readings[0].implied:
            return False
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
        self._removed().extend(dropped)
        self.cohort.imply_reading()
        return True

    def restore(self, target: Reading, is_wanted: Callable[[Reading], bool]) -> bool:
        removed = self._removed()
        restored = list(filter(is_wanted, removed))
        removed[:] = [reading for reading in removed if reading not in restored]
        self.cohort.readings += restored
        for reading in [*restored, target] if restored else ():
            self.mark(reading)
        return bool(restored)

    def protect(self, reading: Reading) -> None:
        (reading.at(self.rule.level or 0) or reading).protected = self.rule.action is Action.PROTECT
        self.mark(reading)

    def change(self, reading: Reading, bound: Bindings) -> bool:
        """Run MAP, ADD, REPLACE, SUBSTITUTE or UNMAP on one reading."""
        action, part = self.rule.action, reading.at(self.rule.level)
        assert part
        old = self._found(self.rule.old or self.rule.beside, part, bound)
        new = self.tags(self.rule.tags, bound)
        only_adds = self.is_newer and self.rule.old == (AnyToken(),)
        if action is Action.SUBSTITUTE and not (only_adds or set(old) & set(part.tags)):
            return False
        new += self._take_out(part.copy(), bound, every_match=True)
        if action is Action.UNMAP and not (part.mapping or part.mapped):
            return False
        self.mark(reading)
        reading.implied, reading.spelling = False, None

        plain = [tag for tag in new if not tag.startswith(self.prefix)]
        if action is Action.UNMAP:
            part.unmap()
            part.mapped = False
        elif action is Action.SUBSTITUTE:
            self._substitute(part, old, [tag for tag in plain if tag != "*"], only_adds)
        elif action is Action.REPLACE:
            bases = list(filter(is_base_form, plain))
            kept = [] if bases else [tag for tag in part.tags if tag == part.base][:1]
            part.tags, part.mapping = [self.cohort.form, *kept, *plain], None
            part.base = bases[0] if bases else part.base
        else:
            self._insert(part, old, plain)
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

    def tags(self, items: tuple[Set, ...], bound: Bindings) -> list[str]:
        """The tags that a list of the rule's stands for."""
        tags = [tag for item in items for tag in written(item, bound)]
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

    def _insert(self, part: Reading, beside: list[str], new: list[str]) -> None:
        """Next to the first run of the tags `beside` that the reading has, or else at the end.

        If it has none of them, the new tags come first.
        """
        run, at = [tag for tag in beside if tag in part.tags], len(part.tags)
        for start in range(len(part.tags) if self.rule.beside else 0):
            if part.tags[start : start + len(run)] == run:
                at = start + len(run) if self.rule.options & Option.AFTER else start
                break
        part.tags[at:at] = new

    def _take_out(self, part: Reading, bound: Bindings, every_match: bool) -> list[str]:
        """Take the tags after EXCEPT out of one level, and return them."""
        taken: list[str] = []
        while every_match or not taken:
            named = dict.fromkeys(self._found(self.rule.excepted, part, bound.copy()))
            found = [tag for tag in named if tag in part.tags and not is_word_form(tag)]
            if not found:
                break
            part.tags = [tag for tag in part.tags if tag not in found]
            taken += found
        part.base = None if part.base in taken else part.base
        part.mapping = None if part.mapping in taken else part.mapping
        return taken

    def _copied(self, reading: Reading, bound: Bindings) -> Reading:
        copy = replace(reading.copy(), implied=False, spelling=None)
        for part in copy.levels():
            self._take_out(part, bound, every_match=self.is_newer)
        return copy

    def copy(self, reading: Reading, bound: Bindings) -> None:
        """The copy is written after its original, and tried after all the other readings."""
        new = self.tags(self.rule.tags, bound)
        copy = replace(self._copied(reading, bound), rank=reading.rank + 100)
        plain = [tag for tag in new if not tag.startswith(self.prefix)]
        self._insert(copy, self._found(self.rule.beside, copy, bound), plain)
        copy.base = copy.base or next(filter(is_base_form, copy.tags), None)
        copy.trace.append(self._trace_tag())
        if self.is_newer:
            self.mark(reading)
        self.cohort.readings.append(copy)
        self._map(self.cohort, copy, new, mapped=True)

    def _substitute(self, part: Reading, old: list[str], new: list[str], only_adds: bool) -> None:
        """One tag is replaced wherever it stands; several, at the place of the last of them."""
        places = [at for at, tag in enumerate(part.tags) if tag in old]
        places = places if sum(tag in part.tags for tag in old) == 1 else places[-1:]
        tags: list[str] = []
        for at, tag in enumerate(part.tags):
            tags += new if at in places else [] if tag in old else [tag]
        tags += new if only_adds else []
        if part.base is None or part.base in part.tags:
            part.base = next(filter(is_base_form, tags), None)
        part.tags = tags
        part.mapping = None if part.mapping in old else part.mapping
        cohort = self.cohort
        for form in list(filter(is_word_form, new))[:1]:
            readings = cohort.readings + cohort.removed + cohort.delayed + cohort.ignored
            for other in [part for reading in readings for part in reading.levels()]:
                other.tags = [form if tag == cohort.form else tag for tag in other.tags]
            cohort.form, cohort.spelling = form, None

    def _require_forms(self) -> None:
        if self.rule.options & Option.LACKS_FORM:
            raise missing_form(self.rule.location)

    def append(self, target: Reading, bound: Bindings) -> None:
        self._require_forms()
        if self.is_newer:
            self.mark(target)
        self._add_readings(self.cohort, self.tags(self.rule.tags, bound), star=["*"])

    def new_cohorts(self, source: Cohort, bound: Bindings) -> list[Cohort]:
        """For SPLITCOHORT each word form begins one. * is the source's first reading's tags."""
        self._require_forms()
        first, splits = source.readings[0], self.rule.action is Action.SPLITCOHORT
        star = [tag for tag in first.tags if tag not in (source.form, first.base)]
        cohorts = []
        tags = self.tags(self.rule.tags, bound) or [source.form]
        for form, *rest in _parted(tags, lambda tag: splits and is_word_form(tag)):
            cohorts.append(Cohort(form))
            if rest or not splits:
                self._add_readings(cohorts[-1], rest, star)
            cohorts[-1].imply_reading()
        return cohorts

    def _add_readings(self, cohort: Cohort, tags: list[str], star: list[str]) -> None:
        """Each base form begins a reading."""
        for base, *rest in _parted(tags or [f'"{cohort.form[2:-2]}"'], is_base_form):
            line = [tag for item in rest for tag in (star if item == "*" else [item])]
            mappings = [tag for tag in line if tag.startswith(self.prefix)]
            new = Reading([cohort.form, base, *(tag for tag in line if tag not in mappings)], base)
            new.trace.append(self._trace_tag())
            cohort.add_reading(new, mappings, mapped=False)
        cohort.readings = [reading for reading in cohort.readings if not reading.implied]

    def copy_of(self, source: Cohort, bound: Bindings) -> Cohort:
        """For COPYCOHORT. The copy has only the live readings, and none of their history."""
        new = [tag for tag in self.tags(self.rule.tags, bound) if tag != "*"]
        cohort = Cohort(source.form, static=list(source.static), spelling=source.spelling)
        for reading in source.readings:
            copy = self._copied(reading, bound)
            for part in copy.levels():
                part.tags += [tag for tag in new if not tag.startswith(self.prefix)]
                part.base = part.base or next(filter(is_base_form, part.tags), None)
                part.trace, part.mapped, part.protected = [self._trace_tag()], False, False
            cohort.readings.append(copy)
            self._map(cohort, copy, new, mapped=False)
        return cohort


def _parted(tags: Sequence[str], begins: Callable[[str], bool]) -> list[list[str]]:
    """The tags in runs. The first tag begins one, whatever it is."""
    runs: list[list[str]] = []
    for tag in tags:
        if not runs or begins(tag):
            runs.append([])
        runs[-1].append(tag)
    return runs
