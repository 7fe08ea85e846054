"""Whether a test holds in a window."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from tagloom.compiler.reference.cg.cohorts import START, Cohort, Reading, Window
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.compiler.reference.cg.scene import Scene
from tagloom.compiler.reference.cg.sets import Bindings, Seen, matches
from tagloom.compiler.rules import Alternatives, Context, Negate, Set, TemplateRef, Test, WordTest
from tagloom.runtime.cg.codes import CONTEXT_SHIFT, Modifier
from tagloom.runtime.cg.limits import MAX_TEMPLATE_DEPTH

Place = tuple[int, int]
"""A window's number among those in view, and a position in it."""

Rest = Callable[[Place, Place | None], bool]
"""What has to hold after a test, given where that matched and the point of origin."""

_SCANS = Modifier.SCAN_FIRST | Modifier.SCAN_ALL


class TemplateLoopError(Exception):
    pass


def _done(at: Place, origin: Place | None) -> bool:
    return True


@dataclass
class ContextMatcher:
    """One rule's tests on one reading, which `bound.scene` names."""

    windows: Sequence[Window]
    templates: Mapping[str, Test]
    answers: Callable[[WordTest, str], bool]
    bound: Bindings
    visited: list[Place] = field(default_factory=list)
    misses: int = 0
    depth: int = 0
    observer: Observer | None = None

    @property
    def scene(self) -> Scene:
        return self.bound.scene

    def cohort(self, at: Place) -> Cohort:
        return self.windows[at[0]][at[1]]

    def place_of(self, cohort: Cohort | None) -> Place | None:
        found = ((n, w.index(cohort)) for n, w in enumerate(self.windows) if cohort and cohort in w)
        return next(found, None)

    def seen(self, reading: Reading, at: Place, level: int | None) -> Seen | None:
        part, window = reading.at(level), self.windows[at[0]]
        return Seen(part, self.cohort(at), self.answers, window[0].variables) if part else None

    def run(self, test: Test, at: Place, origin: Place | None, keeps_mark: bool) -> bool:
        """One of the rule's own tests, with all that is linked to it."""
        scene = self.scene
        scene.merged = scene.last = None
        if not keeps_mark:
            scene.mark = scene.outer_mark or scene.target
        return self.holds(test, at, origin)

    def holds(
        self,
        test: Test,
        at: Place,
        origin: Place | None = None,
        rest: Rest = _done,
        place: Context | None = None,
    ) -> bool:
        before, scene = len(self.visited), self.scene
        attached = scene.attached, scene.attached_readings
        if self.observer:
            self.observer.begin_test(test)
        holds = self._holds(test, at, origin, rest, place)
        if not holds:
            del self.visited[before:]
            self._detach(*attached)
        if self.observer:
            self.observer.end_test(holds)
        return holds

    def _detach(self, cohort: Cohort | None, readings: tuple[Reading, ...]) -> None:
        """After a failure, CG-3 1.3.9 keeps the cohort that A came to, but not its readings."""
        scene = self.scene
        scene.attached = cohort if scene.is_newer else scene.attached
        scene.attached_readings = readings if scene.attached is cohort else ()

    def _holds(
        self, test: Test, at: Place, origin: Place | None, rest: Rest, place: Context | None
    ) -> bool:
        match test:
            case Negate(inner):
                # A template's place takes over from its own position, NOT and NEGATE.
                return self.holds(inner, at, origin, rest, place) == (place is not None)
            case TemplateRef(name):
                self.depth += 1
                if self.depth > MAX_TEMPLATE_DEPTH:
                    raise TemplateLoopError(name)
                found = self.holds(self.templates[name], at, origin, rest, place)
                self.depth -= 1
                return found
            case Alternatives():
                return self._either(test, at, origin, rest, place)
            case Context():
                return self._context(_placed(test, place), at, origin, rest)

    def _linked(self, link: Test | None, rest: Rest) -> Rest:
        return rest if link is None else lambda at, origin: self.holds(link, at, origin, rest)

    def _either(
        self, test: Alternatives, at: Place, origin: Place | None, rest: Rest, place: Context | None
    ) -> bool:
        """A template with a place may not reach back from it, with all that is linked to it.

        If its first match came to nothing, a later one has to touch the place.
        """
        then, start, own = self._linked(test.link, rest), len(self.visited), test.place
        for option in test.options:
            misses = self.misses
            if self.holds(option, at, origin, then, own or place):
                if not own or own.modifiers & (_SCANS | Modifier.ABSOLUTE) or not own.first:
                    return True
                offsets = [self._index(there) - self._index(at) for there in self.visited[start:]]
                gap = min(((offset - own.first) * own.first for offset in offsets), default=0)
                if gap == 0 or (gap > 0 and self.misses == misses):
                    return True
            del self.visited[start:]
        return False

    def _index(self, at: Place) -> int:
        return sum(map(len, self.windows[: at[0]])) + at[1]

    def _context(self, test: Context, at: Place, origin: Place | None, rest: Rest) -> bool:
        flags, then = test.modifiers, self._linked(test.link, rest)
        if flags & Modifier.BAG:
            return self._in_bags(test, at, origin, then)
        if flags & (Modifier.LEFT_PAREN | Modifier.RIGHT_PAREN):
            edge = self._parenthesis(flags, at)
            return edge is not None and self._step(test, edge, origin, then)[1]
        jumped = self._jumped(flags, at)
        start = jumped and self._start(test, jumped)
        if jumped is None or start is None:
            return test.negated and test.link is None
        at = jumped
        if flags & Modifier.PASS_ORIGIN:
            origin = (at[0], 0)
        if flags & Modifier.SET_ORIGIN:
            origin = at

        if not flags & _SCANS:
            if flags & Modifier.SELF and self._step(test, at, origin, then)[1]:
                return True
            if self._is_origin(test, start, origin):
                return test.negated and test.link is None
            return self._step(test, start, origin, then)[1]
        if test.first:
            path = self._path(test, start, 1 if test.first > 0 else -1)
            return self._scan(test, at, [path], origin, then)
        paths = [islice(self._path(test, start, step), 1, None) for step in (-1, 1)]
        return self._scan(test, at, list(paths), origin, then)

    def _jumped(self, flags: Modifier, at: Place) -> Place | None:
        """Where a position is counted from."""
        scene = self.scene
        if flags & Modifier.FROM_MARK:
            return self.place_of(scene.mark)
        if flags & Modifier.FROM_TARGET:
            return self.place_of(scene.outer_target)
        if flags & Modifier.FROM_ATTACH:
            return self.place_of(scene.attached)
        if number := (flags & Modifier.FROM_CONTEXT) >> CONTEXT_SHIFT:
            return self.place_of(scene.context(number))
        return at

    def _parenthesis(self, flags: Modifier, at: Place) -> Place | None:
        """L and R can be reached only from within the active enclosure."""
        left, right = self.place_of(self.scene.left), self.place_of(self.scene.right)
        if not (left and right and left <= at <= right):
            return None
        return left if flags & Modifier.LEFT_PAREN else right

    def _in_bags(self, test: Context, at: Place, origin: Place | None, then: Rest) -> bool:
        """Each window's bag is one reading, and a link is counted from where the test began."""
        first = 0 if test.modifiers & Modifier.SPAN_LEFT else at[0]
        end = len(self.windows) if test.modifiers & Modifier.SPAN_RIGHT else at[0] + 1
        bags = (Reading(bag_of(window), START) for window in self.windows[first:end])
        views = (
            Seen(bag, Cohort(START, [bag]), self.answers, window[0].variables)
            for bag, window in zip(bags, self.windows[first:end], strict=True)
        )
        before, self.scene.last = self.bound, self.cohort(at)
        found = any(self._matches(test.set, seen) for seen in views)
        if found != test.negated and self._goes_on(test, at, origin, then):
            return True
        self.bound = before
        return False

    def _goes_on(self, test: Context, here: Place, origin: Place | None, then: Rest) -> bool:
        if then(here, origin):
            self.visited.append(here)
            return True
        self.misses += test.link is not None
        return False

    def _attaching(
        self, test: Context, here: Place, reading: Reading, origin: Place | None, then: Rest
    ) -> bool:
        """CG-3 1.3.9 attaches before it follows the link, and 1.6 after."""
        cohort, scene = self.cohort(here), self.scene
        careful = test.modifiers & Modifier.CAREFUL
        readings = tuple(r for r in cohort.readings if careful or r is reading)
        if not scene.is_newer:
            scene.attached, scene.attached_readings = cohort, readings
        passes = self._goes_on(test, here, origin, then)
        if passes and scene.is_newer:
            scene.attached, scene.attached_readings = cohort, readings
        return passes

    def _scan(
        self,
        test: Context,
        at: Place,
        paths: list[Iterator[Place]],
        origin: Place | None,
        then: Rest,
    ) -> bool:
        """Two paths are followed in turns. Under NOT, only the last cohort reached counts."""
        passes, steps = test.negated, 0
        if test.modifiers & Modifier.SELF:
            found, passes = self._step(test, at, origin, then)
            is_barred = self._is_barred(test, at) and not test.modifiers & Modifier.NO_BARRIER
            if (passes and not test.negated) or found or is_barred:
                return passes
        while paths:
            path = paths.pop(0)
            here = next(path, None)
            if here is None and test.negated and not test.first and steps < 2:
                return test.link is None
            steps += 1
            if here is None:
                continue
            if self._is_origin(test, here, origin):
                passes = test.negated and test.link is None
                continue
            found, passes = self._step(test, here, origin, then)
            if passes and not test.negated:
                return True
            if not (found or self._is_barred(test, here)):
                paths.append(path)
            elif test.negated:
                break
        return passes

    def _is_origin(self, test: Context, here: Place, origin: Place | None) -> bool:
        return here == origin and here[1] > 0 and bool(test.first or test.modifiers & _SCANS)

    def _is_barred(self, test: Context, here: Place) -> bool:
        """NOT turns the barriers round too: they stop a scan where they do not match."""
        main = replace(test, level=0)
        return any(
            members is not None and self._has(members, here, main, careful, False) != test.negated
            for members, careful in ((test.barrier, False), (test.careful_barrier, True))
        )

    def _step(
        self, test: Context, here: Place, origin: Place | None, then: Rest
    ) -> tuple[bool, bool]:
        """Whether a * scan has found its set here, and whether the test passes here."""
        scene = self.scene
        scene.last = self.cohort(here)
        if test.modifiers & Modifier.SET_MARK:
            scene.mark = scene.last
        if test.modifiers & Modifier.SET_WITH:
            scene.merged = scene.last
        attaches_at_once = test.modifiers & Modifier.SET_ATTACH and not scene.is_newer
        if attaches_at_once and scene.attached is not scene.last:
            scene.attached, scene.attached_readings = scene.last, ()
        careful = bool(test.modifiers & Modifier.CAREFUL)

        def goes_on(reading: Reading) -> bool:
            if test.modifiers & Modifier.SET_ATTACH:
                return self._attaching(test, here, reading, origin, then)
            return self._goes_on(test, here, origin, then)

        before, views = self.bound, self._views(here, test, static=not careful)
        found = passes = False
        if test.negated:
            found = self._has(test.set, here, test, careful)
            self.bound = before
            passes = not found and self._goes_on(test, here, origin, then)
            self.bound = self.bound if passes else before
        else:
            # Each reading may unify differently, so the link is tried for each.
            for reading, seen in views[:1] if careful else views:
                if self._matches(test.set, seen):
                    found, passes = True, goes_on(reading)
                    if passes:
                        break
                    self.bound = before
            if careful and passes:
                passes = all(self._matches(test.set, seen) for _, seen in views[1:])
        if self.observer:
            self.observer.looked(test, self.cohort(here), passes)
        if not test.modifiers & Modifier.SCAN_FIRST:
            return False, passes
        # A careful scan also ends at a cohort in which only some readings match.
        views = self._views(here, test, static=True) if careful else []
        return found or any(matches(test.set, seen, self.bound.copy()) for _, seen in views), passes

    def _matches(self, members: Set, seen: Seen) -> bool:
        """A reading that does not match unifies nothing."""
        bound = self.bound.copy()
        if not matches(members, seen, bound):
            return False
        self.bound = bound
        return True

    def _views(self, at: Place, test: Context, static: bool) -> list[tuple[Reading, Seen]]:
        """The readings that a test looks at, each with its level that is asked for."""
        cohort, flags = self.cohort(at), test.modifiers
        readings = list(cohort.readings)
        readings += cohort.removed if flags & Modifier.LOOK_DELETED else []
        readings += cohort.delayed if flags & Modifier.LOOK_DELAYED else []
        readings += cohort.ignored if flags & Modifier.LOOK_IGNORED else []
        if flags & Modifier.ACTIVE:
            readings = [reading for reading in readings if reading is self.scene.reading]
        if flags & Modifier.INACTIVE:
            readings = [reading for reading in readings if reading is not self.scene.reading]
        if cohort.static and static:
            readings = [Reading([cohort.form, *cohort.static]), *readings]
        return [(r, seen) for r in readings if (seen := self.seen(r, at, test.level))]

    def _has(
        self, members: Set, at: Place, test: Context, careful: bool, static: bool = True
    ) -> bool:
        """Under NOT, a careful test looks only at the first reading."""
        views = self._views(at, test, static and not careful)
        if careful and test.negated:
            views = views[:1]
        found = (self._matches(members, seen) for _, seen in views)
        return bool(views) and all(found) if careful else any(found)

    def _start(self, test: Context, at: Place) -> Place | None:
        window, position = at
        sides = test.modifiers & (Modifier.SPAN_LEFT | Modifier.SPAN_RIGHT)
        if test.modifiers & Modifier.ABSOLUTE:
            window += (sides == Modifier.SPAN_RIGHT) - (sides == Modifier.SPAN_LEFT)
            if not 0 <= window < len(self.windows):
                return None
            position = len(self.windows[window]) * (test.first < 0)
        position += test.first
        if 0 <= position < len(self.windows[window]):
            return window, position
        # However far past the edge, a test that spans lands just across it.
        if position > 0 and sides & Modifier.SPAN_RIGHT and window + 1 < len(self.windows):
            return window + 1, 0
        if position < 0 and sides & Modifier.SPAN_LEFT and window > 0:
            return window - 1, len(self.windows[window - 1]) - 1
        return None

    def _path(self, test: Context, start: Place, step: int) -> Iterator[Place]:
        spans = test.modifiers & (Modifier.SPAN_RIGHT if step > 0 else Modifier.SPAN_LEFT)
        window, position = start
        while True:
            yield window, position
            position += step
            if not 0 <= position < len(self.windows[window]):
                window += step
                if not (spans and 0 <= window < len(self.windows)):
                    return
                position = 0 if step > 0 else len(self.windows[window]) - 1


def bag_of(window: Window) -> list[str]:
    """Every tag that a window has, or had when its bag was last kept."""
    tags = list(window[0].bag)
    for cohort in window:
        tags += [cohort.form, *cohort.static] if cohort.static else []
        tags += [tag for r in cohort.readings for part in r.levels() for tag in part.tags]
    return list(dict.fromkeys(tags))


def _placed(test: Context, place: Context | None) -> Context:
    """The first test of a template that is used at a position is a scan from there.

    A barrier of the position replaces the test's own of the same kind.
    """
    if place is None:
        return test
    modifiers = place.modifiers
    if place.first and not modifiers & (_SCANS | Modifier.ABSOLUTE):
        modifiers |= Modifier.SCAN_ALL
    barrier, careful = place.barrier or test.barrier, place.careful_barrier or test.careful_barrier
    test = replace(test, barrier=barrier, careful_barrier=careful)
    return replace(test, first=place.first, last=place.first, modifiers=modifiers, negated=False)
