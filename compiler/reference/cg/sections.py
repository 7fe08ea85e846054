"""Runs a grammar's sections on one window: which rule is tried where, and when that is over."""

import math
from collections.abc import Iterator, Sequence

from tagloom.compiler.reference.cg.cohorts import Cohort
from tagloom.compiler.reference.cg.effects import Effects
from tagloom.compiler.reference.cg.enclosures import hide, reveal
from tagloom.compiler.rules import Constraint
from tagloom.runtime.cg import limits
from tagloom.runtime.cg.codes import IN_FIXED_ORDER, RESHAPING, Action, Option
from tagloom.runtime.cg.options import schedule


def run_window(effects: Effects) -> None:
    """Run the rules with every enclosure hidden, and again as each one comes back."""
    grammar, window = effects.grammar, effects.view.window
    rules, effects.runs = effects.survey.outer_rules, 0
    if not hide(window, grammar.parentheses, effects.is_in):
        _until_uncut(effects, rules)
        return
    usual = [rule for rule in rules if not rule.options & Option.ENCL_FINAL]
    _until_uncut(effects, usual)
    while enclosure := reveal(window, with_adjacent=effects.options.is_newer):
        effects.scene.left, effects.scene.right = enclosure
        _until_uncut(effects, usual)
    _until_uncut(effects, [rule for rule in rules if rule.options & Option.ENCL_FINAL])


def _until_uncut(effects: Effects, rules: Sequence[Constraint]) -> None:
    """After DELIMIT the shorter window starts again, with no enclosure active."""
    while True:
        effects.is_cut, effects.runs = False, effects.runs + 1
        for cohort in effects.view.window[1:] if effects.options.trace_encl else ():
            for reading in cohort.readings:
                reading.trace.append(f"ENCL:{effects.runs}")
        effects.wake()
        _sections(effects, rules)
        effects.scene.left = effects.scene.right = None
        if not effects.is_cut:
            return
        for window in effects.view.after:
            while reveal(window):
                pass


def _sections(effects: Effects, rules: Sequence[Constraint]) -> None:
    if effects.observer:
        rules = effects.observer.rules_to_run(effects.view.window, rules)
    settles = True
    for sections, repeats in schedule(effects.grammar.sections, effects.options.sections):
        if repeats and not settles:
            continue
        running = [rule for rule in rules if rule.section in sections]
        for _ in effects.rounds():
            acted = _round(effects, running)
            if effects.is_cut:
                return
            if not (repeats and any(rule.options & Option.ITERATE for rule in acted)):
                break
        else:
            limits.unsettled([rule.location for rule in acted], effects.options.leaves_loops)
            settles = False


def _round(effects: Effects, rules: Sequence[Constraint]) -> list[Constraint]:
    """Run each rule once, or as JUMP says. Returns those that changed anything."""
    acted: dict[int, Constraint] = {}
    number, turns_back = 0, effects.rounds()
    while number < len(rules) and not effects.is_cut:
        rule, number = rules[number], number + 1
        if _rule(effects, rule):
            acted[id(rule)] = rule
        anchor, effects.anchor = effects.anchor, None
        if anchor is not None:
            number = sum(other.order < anchor for other in rules)
            if anchor <= rule.order and not next(turns_back, False):
                raise limits.endless([rule.location])
    return list(acted.values())


def _rule(effects: Effects, rule: Constraint) -> bool:
    for done, _ in enumerate(effects.rounds()):
        if not _sweep(effects, rule):
            return done > 0
        if not rule.options & Option.REPEAT or effects.is_cut or effects.anchor is not None:
            return True
        effects.wake()
    raise limits.endless([rule.location])


def _sweep(effects: Effects, rule: Constraint) -> bool:
    """Try a rule from left to right. It is not tried on a cohort again until something changes."""
    window, changed = effects.view.window, False
    done = effects.tried.get(id(rule), 0)
    if done == math.inf:
        return False
    effects.tried[id(rule)] = math.inf
    if effects.observer and effects.observer.is_idle(rule):
        return False
    is_fixed = rule.action in IN_FIXED_ORDER
    for cohort in window[int(done) + 1 :] if is_fixed else _as_they_come(effects, rule):
        if is_fixed and cohort not in window:
            continue
        changed |= effects.attempt(rule, cohort)
        if effects.anchor is not None and id(rule) in effects.tried and cohort in window:
            effects.tried[id(rule)] = window.index(cohort)
        if effects.is_cut or effects.anchor is not None:
            break
    return changed


def _as_they_come(effects: Effects, rule: Constraint) -> Iterator[Cohort]:
    """After each cohort comes the one that then follows it, or what was before it if it is gone."""
    window, position = effects.view.window, 1
    # Each version passes over the first cohort that one of these two rules has made.
    skips = rule.action is (Action.MERGECOHORTS if effects.options.is_newer else Action.SPLITCOHORT)
    while position < len(window):
        if rule.action not in RESHAPING:
            yield window[position]
        else:
            passed = window[: position + 1]
            yield passed[-1]
            last = next(cohort for cohort in reversed(passed) if cohort in window)
            position = window.index(last) + (skips and last is not passed[-1])
        position += 1
