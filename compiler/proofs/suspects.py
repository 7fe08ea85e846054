"""For each constraint, the earlier ones that may leave it nothing to do.

While only SELECT, REMOVE and IFF run, readings can only go. So at a cohort, a later rule sees a
part of what an earlier one saw. The actions and options for which that reasoning holds are listed
here, and nothing is assumed of any other.
"""

from collections.abc import Iterator, Sequence

from tagloom.compiler.proofs.catalogue import Catalogue
from tagloom.compiler.rules import (
    AnyToken,
    Atom,
    Constraint,
    ConstraintGrammar,
    Part,
    just_prunes,
    parts,
)
from tagloom.runtime.cg.codes import (
    AFTER_SECTIONS,
    BEFORE_SECTIONS,
    EDITING,
    PRUNING,
    Action,
)

MOST_SUSPECTS = 8
# A rule that found nothing to do rests until a change, and only these always count as one.
_WAKING = (*PRUNING, *EDITING, Action.APPEND, Action.DELIMIT, Action.ADDCOHORT)


def suspects(
    rules: Sequence[Constraint], prunes: Sequence[bool], catalogue: Catalogue
) -> list[list[int]]:
    """For each rule, the last few that ran undisturbed before it, and whose clues it all names."""
    sharers = _sharers(rules, catalogue)
    firsts = [earlier.start for earlier in _undisturbed(rules, prunes)]
    found: list[list[int]] = [[] for _ in rules]
    # `seeking` has a bit for each rule after this one and before `end` that lacks suspects.
    seeking, end = 0, len(rules)
    for number in reversed(range(len(rules))):
        while end and firsts[end - 1] > number:
            end -= 1
        later = seeking & ((1 << end) - 1)
        for clue in _clues(rules[number]):
            later &= sharers[catalogue.number(clue)] or -1
        while later:
            other = later.bit_length() - 1
            later ^= 1 << other
            found[other].insert(0, number)
            if len(found[other]) == MOST_SUSPECTS:
                seeking ^= 1 << other
        seeking |= 1 << number
    return found


def _clues(rule: Constraint) -> list[Part]:
    """A rule that this one makes useless is likely to name something of each."""
    clues: list[Part | None] = [rule.word, *rule.tests]
    if rule.action is Action.REMOVE or not rule.tests:
        clues.append(rule.target)
    return [clue for clue in clues if clue is not None]


def _sharers(rules: Sequence[Constraint], catalogue: Catalogue) -> list[int]:
    """For each part, a bit for each rule that names any of its tags."""
    own = [[*map(catalogue.number, parts(rule))] for rule in rules]
    masks = [0] * len(catalogue.parts)
    for number, members in enumerate(own):
        for member in members:
            masks[member] |= 1 << number
    # Members have lower numbers, so one pass takes the rules down to the tags, and one back up.
    for number in reversed(range(len(masks))):
        for member in catalogue.members[number]:
            masks[member] |= masks[number]
    for number, part in enumerate(catalogue.parts):
        mask = masks[number] if isinstance(part, Atom) and not isinstance(part, AnyToken) else 0
        for member in catalogue.members[number]:
            mask |= masks[member]
        masks[number] = mask
    return masks


def only_prune(grammar: ConstraintGrammar) -> list[bool]:
    """For each rule, whether it has its turn at every cohort, and then just prunes that cohort.

    None can be trusted to where JUMP may pass over it, PROTECT may keep a reading from it, or the
    grammar's own flags may leave its section out.
    """
    rules = grammar.constraints
    has_flags = bool(grammar.arguments or grammar.overrides)
    if has_flags or any(rule.action in (Action.JUMP, Action.PROTECT) for rule in rules):
        return [False] * len(rules)
    return [just_prunes(rule, grammar) for rule in rules]


def _undisturbed(rules: Sequence[Constraint], prunes: Sequence[bool]) -> Iterator[range]:
    """For each rule, the earlier ones since whose last turn there has been nothing but pruning."""
    once = (BEFORE_SECTIONS, AFTER_SECTIONS)
    repeated = [number for number, rule in enumerate(rules) if rule.section not in once]
    writes = not all(prunes[number] for number in repeated)
    may_rest = any(rules[number].action not in _WAKING for number in repeated)
    first = 0
    for number, rule in enumerate(rules):
        if not prunes[number] or (may_rest and rule.section not in once):
            first = number + 1
        elif writes and number == repeated[0]:
            first = number
        yield range(first, number)
