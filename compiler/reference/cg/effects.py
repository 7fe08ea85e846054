"""Tries one rule on one cohort: finds the readings that pass, and does what the rule says."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from tagloom.compiler.reference.cg.actions import Firing
from tagloom.compiler.reference.cg.cohorts import START, Cohort, InView, Reading
from tagloom.compiler.reference.cg.contexts import ContextMatcher, TemplateLoopError, bag_of
from tagloom.compiler.reference.cg.observer import Observer
from tagloom.compiler.reference.cg.reshaping import Reshaping
from tagloom.compiler.reference.cg.scene import Scene
from tagloom.compiler.reference.cg.sets import Bindings, Seen, matches, written
from tagloom.compiler.reference.cg.variables import Variables
from tagloom.compiler.rules import (
    Constraint,
    ConstraintGrammar,
    Context,
    Set,
    Test,
    WordTest,
    attaches,
    mentioned,
    named_contexts,
    walk,
)
from tagloom.runtime.cg import dependencies, limits
from tagloom.runtime.cg.codes import (
    EDITING,
    PRUNING,
    RESHAPING,
    Action,
    Modifier,
    Option,
    needs_a_choice,
)
from tagloom.runtime.cg.options import Options
from tagloom.runtime.cg.stream_text import NO_VALUE, PREFIX_VARIABLE


class Pass(NamedTuple):
    """A reading for which a rule's tests hold, what they have bound, and where each of them led."""

    reading: Reading
    bound: Bindings
    contexts: tuple[Cohort | None, ...] = ()


class Survey:
    """What a run needs to know of a grammar as a whole. Rules go by their ids."""

    def __init__(self, grammar: ConstraintGrammar) -> None:
        rules = grammar.constraints
        self.outer_rules = [rule for rule in rules if not rule.depth]
        self.numbers = {id(rule): number for number, rule in enumerate(rules)}
        self.attaching = {id(rule) for rule in rules if attaches(rule, grammar)}
        tests = (part for part in walk(grammar) if isinstance(part, Context))
        self.has_bags = any(test.modifiers & Modifier.BAG for test in tests)


@dataclass
class Effects:
    """`tried` has, by a rule's id, how far in the window it has been tried since the last change.

    A rule asks for a jump by setting `anchor`. A window may gain `spare_cohorts` more cohorts,
    and the sections have had so many `runs` on it.
    """

    grammar: ConstraintGrammar
    survey: Survey
    options: Options
    answers: Callable[[WordTest, str], bool]
    observer: Observer | None
    is_cg: bool

    def __post_init__(self) -> None:
        self.view = InView()
        self.variables = Variables({PREFIX_VARIABLE: self.grammar.mapping_prefix})
        self.scene = Scene(self.variables.values, self.options.is_newer, self.observer)
        self.tried: dict[int, float] = {}
        self._tried_inside: set[tuple[int, Cohort]] = set()
        self.anchor: int | None = None
        self.is_cut, self.spare_cohorts, self.runs = False, 0, 0

    def is_in(self, members: Set | None, cohort: Cohort) -> bool:
        views = (Seen(reading, cohort, self.answers) for reading in cohort.readings)
        return members is not None and any(matches(members, seen, Bindings()) for seen in views)

    def rounds(self) -> Iterator[bool]:
        """One item for each round that a loop may take before it counts as endless."""
        spare, fewest = limits.SPARE_ROUNDS + len(self.view.window), math.inf
        while spare:
            yield True
            readings = sum(len(cohort.readings) for cohort in self.view.window)
            spare, fewest = spare - (readings >= fewest), min(readings, fewest)

    def attempt(self, rule: Constraint, cohort: Cohort) -> bool:
        """Try a rule on a cohort, and let the observer see it. Returns whether that is a change."""
        if self.observer and not self.observer.begin_attempt(rule, cohort, self.view.windows()):
            return False
        try:
            changed = self._may_try(rule, cohort) and self._try(rule, cohort)
        except TemplateLoopError:
            raise limits.template_loop(rule.location) from None
        if self.observer:
            if not changed and (reason := self._hindrance(rule, cohort)):
                self.observer.passed_over(reason)
            self.observer.end_attempt(changed, self.view.windows())
        return changed

    def _hindrance(self, rule: Constraint, cohort: Cohort) -> str | None:
        """For the observer: what keeps a rule from a cohort that has readings in its target."""
        parts = ((reading, reading.at(rule.level)) for reading in cohort.readings)
        targets = [r for r, part in parts if part and self._in_target(rule, cohort, r, part)]
        if targets and len(cohort.readings) == 1 and needs_a_choice(rule.action, rule.options):
            return "one reading"
        if not (targets and self._has_word(rule, cohort)):
            return None
        if self._is_shut_out(rule, cohort):
            return "enclosure"
        return "protected" if all(_is_protected(rule, reading) for reading in targets) else None

    def _has_word(self, rule: Constraint, cohort: Cohort) -> bool:
        return rule.word is None or matches(
            rule.word, Seen(Reading([cohort.form]), cohort, self.answers), Bindings()
        )

    def _is_shut_out(self, rule: Constraint, cohort: Cohort) -> bool:
        is_inner = self.scene.left is not None and cohort in self._enclosure()
        return bool(rule.options & (Option.ENCL_OUTER if is_inner else Option.ENCL_INNER))

    def _may_try(self, rule: Constraint, cohort: Cohort) -> bool:
        if not self._has_word(rule, cohort) or self._is_shut_out(rule, cohort):
            return False
        if len(cohort.readings) == 1:
            if needs_a_choice(rule.action, rule.options):
                return False
        elif rule.action is Action.UNMAP and not rule.options & Option.UNSAFE:
            return False
        return not (rule.action is Action.DELIMIT and cohort is self.view.window[-1])

    def _enclosure(self) -> list[Cohort]:
        """An enclosure is over when a rule has removed one of its parentheses."""
        window, left, right = self.view.window, self.scene.left, self.scene.right
        if not (left and right and left in window and right in window):
            return []
        return window[window.index(left) : window.index(right) + 1]

    def _try(self, rule: Constraint, cohort: Cohort) -> bool:
        targets, passed = self._matching(rule, cohort)
        if self.survey.has_bags:
            self.view.window[0].bag = bag_of(self.view.window)
        if id(rule) in self.survey.attaching:
            is_safe = rule.action is not Action.IFF and needs_a_choice(rule.action, rule.options)
            if is_safe and all(r in targets or _is_protected(rule, r) for r in cohort.readings):
                return False
            if passed or not self.options.is_newer:
                cohort, passed = self._attached(rule, cohort, passed)
                targets = []
        firing = Firing(rule, cohort, self.grammar.mapping_prefix, self.options.is_newer)
        if rule.action in PRUNING:
            return self._prune(firing, targets, [one.reading for one in passed])
        readings = cohort.readings if rule.action in dependencies.REARRANGING else ()
        tags = [tag for reading in readings for tag in reading.tags]
        changed = bool(passed) and _EFFECTS[rule.action](self, firing, passed)
        if changed:
            dependencies.refuse(rule.action, rule.location, tags)
        if self.spare_cohorts < 0 or (changed and _is_overgrown(cohort)):
            raise limits.endless([rule.location])
        if changed and rule.action in (*RESHAPING, Action.MOVE, Action.SWITCH):
            self._tried_inside.clear()
        return changed

    def _matching(self, rule: Constraint, cohort: Cohort) -> tuple[list[Reading], list[Pass]]:
        """The readings in the rule's target, and those of them that pass its tests."""
        shuns_mapped = rule.action in (Action.MAP, Action.ADD, Action.REPLACE)
        targets, passed = [], []
        for reading in cohort.readings:
            part = reading.at(rule.level)
            if part is None or (part.mapped and (shuns_mapped or rule.options & Option.NOMAPPED)):
                continue
            bound = self._in_target(rule, cohort, reading, part)
            if bound is None or _is_protected(rule, reading):
                continue
            targets.append(reading)
            if self.observer:
                self.observer.begin_reading()
            matcher, contexts = self._matcher(bound), []
            for test in rule.tests:
                if not self._holds(matcher, rule, test, cohort):
                    break
                contexts.append(matcher.scene.merged or matcher.scene.last)
            else:
                matcher.scene.wildcards.clear()
                passed.append(Pass(reading, matcher.bound, tuple(contexts)))
        if self.observer:
            self.observer.end_matching(bool(passed))
        return targets, passed

    def _in_target(
        self, rule: Constraint, cohort: Cohort, reading: Reading, part: Reading
    ) -> Bindings | None:
        scene = self.scene.trying(cohort, reading, part)
        if rule.action is Action.WITH:
            scene.outer_target = scene.outer_target or cohort
        bound = Bindings(scene=scene, named=self.grammar.static_sets)
        seen = Seen(part, cohort, self.answers, self.view.window_of(cohort)[0].variables)
        return bound if matches(rule.target, seen, bound) else None

    def _matcher(self, bound: Bindings, is_watched: bool = True) -> ContextMatcher:
        return ContextMatcher(
            self.view.windows(),
            self.grammar.templates,
            self.answers,
            bound,
            observer=self.observer if is_watched else None,
        )

    def _holds(self, matcher: ContextMatcher, rule: Constraint, test: Test, cohort: Cohort) -> bool:
        at = self.view.place_of(cohort)
        origin = at if self.options.no_pass_origin else None
        return matcher.run(test, at, origin, bool(rule.options & Option.REMEMBERX))

    def _attached(
        self, rule: Constraint, target: Cohort, passed: list[Pass]
    ) -> tuple[Cohort, list[Pass]]:
        """The cohort and the readings that the position A names, to be acted on instead.

        Where the tests hold without naming a cohort, that is the target.
        """
        is_newer = self.options.is_newer
        named = passed[0].bound.scene.attached if passed else None
        passed = [one for one in passed if one.bound.scene.attached is named]
        if named is None:
            return target, passed
        found: list[Pass] = []
        for one in passed if named.form != START else ():
            for reading in one.bound.scene.attached_readings[-1 if is_newer else 0 :]:
                is_new = is_newer or all(other.reading is not reading for other in found)
                has_level = rule.action not in EDITING or reading.at(rule.level)
                if is_new and has_level and not _is_protected(rule, reading):
                    found.append(one._replace(reading=reading, bound=one.bound.copy()))
        return named, found

    def wake(self, changed: bool = True) -> bool:
        """After a change, every rule is tried everywhere again."""
        if changed:
            self.tried.clear()
            self._tried_inside.clear()
        return changed

    def _prune(self, firing: Firing, targets: list[Reading], passed: list[Reading]) -> bool:
        """Protected readings count as having passed, but are never removed."""
        rule, cohort = firing.rule, firing.cohort
        protected = [reading for reading in cohort.readings if _is_protected(rule, reading)]
        kept = [reading for reading in cohort.readings if reading in passed + protected]
        if rule.action is Action.IFF and not passed:
            return self.wake(bool(targets)) and firing.remove(targets)
        if rule.action is Action.REMOVE:
            is_safe = needs_a_choice(rule.action, rule.options)
            if not passed or (is_safe and kept == cohort.readings):
                return False
            return self.wake(firing.remove([reading for reading in kept if reading in passed]))
        if not (passed or (protected and self._has_had_a_tag(rule, cohort))):
            return False
        return self.wake(firing.select(kept))

    def _has_had_a_tag(self, rule: Constraint, cohort: Cohort) -> bool:
        """Whether CG-3 would try a SELECT here at all: it goes by the tags of the target."""
        readings = cohort.readings + cohort.removed + cohort.delayed + cohort.ignored
        merged = replace(cohort, readings=[r.at(None) or r for r in readings])
        return id(rule) not in self.survey.attaching and self.is_in(mentioned(rule.target), merged)

    def _edit(self, firing: Firing, passed: list[Pass]) -> bool:
        changes = [firing.change(one.reading, one.bound) for one in passed]
        return self.wake(any(changes))

    def _copy(self, firing: Firing, passed: list[Pass]) -> bool:
        for one in passed:
            firing.copy(one.reading, one.bound)
        return self.wake()

    def _append(self, firing: Firing, passed: list[Pass]) -> bool:
        firing.append(passed[0].reading, passed[0].bound)
        return self.wake()

    def _protect(self, firing: Firing, passed: list[Pass]) -> bool:
        for one in passed:
            firing.protect(one.reading)
        return False

    def _restore(self, firing: Firing, passed: list[Pass]) -> bool:
        members, cohort, bound = firing.rule.restored, firing.cohort, passed[0].bound
        variables = self.view.window_of(cohort)[0].variables

        def is_wanted(reading: Reading) -> bool:
            seen = Seen(reading, cohort, self.answers, variables)
            return members is not None and matches(members, seen, bound.copy())

        # This has no rule tried again, and only 1.3.9 counts it as a change.
        return firing.restore(passed[0].reading, is_wanted) and not self.options.is_newer

    def _once_or_each(self, passed: list[Pass]) -> list[Pass]:
        return passed if self.options.is_newer else passed[:1]

    def _set_variable(self, firing: Firing, passed: list[Pass]) -> bool:
        rule = firing.rule
        for one in self._once_or_each(passed):
            names, values = firing.tags(rule.tags, one.bound), firing.tags(rule.value, one.bound)
            firing.mark(one.reading)
            if any(len(text) > limits.MAX_TAG_LENGTH for text in names + values):
                raise limits.endless([rule.location])
            for name in names[:1]:
                writes = bool(rule.options & Option.OUTPUT)
                self.variables.change(name, values[0] if values else NO_VALUE, writes)
        return False

    def _remove_variable(self, firing: Firing, passed: list[Pass]) -> bool:
        variables, rule = self.variables, firing.rule
        for one in self._once_or_each(passed):
            firing.mark(one.reading)
            items = [item for own in rule.tags for item in written(own, one.bound)]
            for name in [variables.named_by(item) for item in items]:
                if name is not None and (name in variables.values or not self.options.is_newer):
                    variables.change(name, None, bool(rule.options & Option.OUTPUT))
        return False

    def _jump(self, firing: Firing, passed: list[Pass]) -> bool:
        for one in self._once_or_each(passed):
            firing.mark(one.reading)
            for name in firing.tags(firing.rule.tags, one.bound)[:1]:
                self.anchor = self.grammar.anchors.get(name, self.anchor)
        return False

    def _with(self, firing: Firing, passed: list[Pass]) -> bool:
        """Each rule of the block is tried on the target, and on the contexts that it names."""
        outer, target, (reading, bound, contexts) = self.scene, firing.cohort, passed[0]
        firing.mark(reading)
        mark = bound.scene.mark
        self.scene = replace(outer, contexts=contexts[:9], outer_target=target, outer_mark=mark)
        first, changed = self.survey.numbers[id(firing.rule)] + 1, False
        for rule in self.grammar.constraints[first : first + firing.rule.body]:
            if rule.depth == firing.rule.depth + 1:
                changed |= self._inner_rule(rule)
        self.scene = outer
        return changed

    def _inner_rule(self, rule: Constraint) -> bool:
        """As in CG-3, it comes to a cohort once between changes, whichever WITH brings it."""
        named = [self.scene.outer_target, *map(self.scene.context, named_contexts(rule))]
        for done, _ in enumerate(self.rounds()):
            changed = False
            for cohort in [c for window in self.view.windows() for c in window[1:] if c in named]:
                if self.view.has(cohort) and (id(rule), cohort) not in self._tried_inside:
                    self._tried_inside.add((id(rule), cohort))
                    changed |= self.attempt(rule, cohort)
            if not (changed and rule.options & Option.REPEAT):
                return changed or done > 0
        raise limits.endless([rule.location])

    def _delimit(self, firing: Firing, passed: list[Pass]) -> bool:
        if firing.cohort not in self.view.window[:-1]:
            return False
        for one in passed if self.options.is_newer else ():
            firing.mark(one.reading)
        Reshaping(self.view, firing).delimit()
        self.is_cut = True
        return self.wake()

    def _made(self, rule: Constraint, cohorts: list[Cohort]) -> bool:
        self.spare_cohorts -= len(cohorts)
        if any(map(_is_overgrown, cohorts)):
            raise limits.endless([rule.location])
        return bool(cohorts) if rule.action is Action.COPYCOHORT else self.wake()

    def _add_cohort(self, firing: Firing, passed: list[Pass]) -> bool:
        reading, bound, _ = passed[0]
        return self._made(firing.rule, Reshaping(self.view, firing).add(reading, bound))

    def _remove_cohort(self, firing: Firing, passed: list[Pass]) -> bool:
        """Only the removal of a window's last cohort makes CG-3 try other rules again."""
        self.wake(firing.cohort is self.view.window_of(firing.cohort)[-1])
        is_ignored = self.options.is_newer and bool(firing.rule.options & Option.IGNORED)
        Reshaping(self.view, firing).remove(firing.cohort, is_ignored)
        return True

    def _split(self, firing: Firing, passed: list[Pass]) -> bool:
        return self._made(firing.rule, Reshaping(self.view, firing).split(passed[0].bound))

    def _merge(self, firing: Firing, passed: list[Pass]) -> bool:
        """Each test names a cohort to remove, or by A the one after which the new cohort goes."""
        matcher, place, others = self._matcher(passed[0].bound, False), firing.cohort, []
        for test in firing.rule.partners:
            matcher.scene.attached = None
            if not self._holds(matcher, firing.rule, test, firing.cohort):
                return False
            scene = matcher.scene
            place = scene.attached or place
            if other := scene.merged or (None if scene.attached else scene.last):
                others.append(other)
        if any(cohort.form == START for cohort in (place, *others)):
            return False
        takes_spaces = self.options.is_newer and not self.is_cg
        new = Reshaping(self.view, firing).merge(place, others, matcher.bound, takes_spaces)
        return self._made(firing.rule, new)

    def _with_partner(self, firing: Firing, passed: list[Pass]) -> bool:
        """The first test finds the other cohort, and the rest are counted from there.

        These rules do not make CG-3 try other rules again.
        """
        rule, matcher = firing.rule, self._matcher(passed[0].bound, False)
        matcher.scene.attached = None
        if not self._holds(matcher, rule, rule.partners[0], firing.cohort):
            return False
        partner, reshaping = (
            matcher.scene.attached or matcher.scene.last,
            Reshaping(self.view, firing),
        )
        if not (partner and all(self._holds(matcher, rule, t, partner) for t in rule.partners[1:])):
            return False
        if rule.action is Action.COPYCOHORT:
            if partner.form == START and partner not in self.view.window:
                return False
            return self._made(rule, reshaping.copy(partner, matcher.bound))
        return (reshaping.move if rule.action is Action.MOVE else reshaping.switch)(partner)


_EFFECTS: dict[Action, Callable[[Effects, Firing, list[Pass]], bool]] = {
    **dict.fromkeys(EDITING, Effects._edit),
    Action.COPY: Effects._copy,
    Action.APPEND: Effects._append,
    Action.PROTECT: Effects._protect,
    Action.UNPROTECT: Effects._protect,
    Action.RESTORE: Effects._restore,
    Action.SETVARIABLE: Effects._set_variable,
    Action.REMVARIABLE: Effects._remove_variable,
    Action.JUMP: Effects._jump,
    Action.WITH: Effects._with,
    Action.DELIMIT: Effects._delimit,
    Action.ADDCOHORT: Effects._add_cohort,
    Action.REMCOHORT: Effects._remove_cohort,
    Action.SPLITCOHORT: Effects._split,
    Action.MERGECOHORTS: Effects._merge,
    Action.COPYCOHORT: Effects._with_partner,
    Action.MOVE: Effects._with_partner,
    Action.SWITCH: Effects._with_partner,
}
"""What each rule does but those that prune, given the readings that passed."""


def _is_protected(rule: Constraint, reading: Reading) -> bool:
    part = reading.at(rule.level)
    return part is not None and part.protected and rule.action is not Action.UNPROTECT


def _is_overgrown(cohort: Cohort) -> bool:
    lines = [part.tags for reading in cohort.readings for part in reading.levels()]
    return (
        len(cohort.readings) > limits.MAX_READINGS
        or any(len(tags) > limits.MAX_TAGS for tags in lines)
        or any(len(tag) > limits.MAX_TAG_LENGTH for tags in lines for tag in tags)
    )
