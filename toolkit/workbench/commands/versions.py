"""For `check`: the rules of a grammar that CG-3 1.3.9 and 1.6 run differently."""

from collections import defaultdict
from collections.abc import Iterator

from tagloom.compiler.rules import (
    Alternatives,
    AnyToken,
    Constraint,
    ConstraintGrammar,
    Context,
    Negate,
    Tag,
    TemplateRef,
    Test,
)
from tagloom.runtime.cg.codes import Action, Modifier, Option
from tagloom.runtime.cg.tag_patterns import Pattern

_STAR = "SUBSTITUTE (*) does nothing in CG-3 1.3.9, and adds its tags in 1.6"
_IGNORED = "REMCOHORT IGNORED removes a cohort in CG-3 1.3.9, and only hides it in 1.6"
_EXCEPT = "a pattern after EXCEPT takes out one tag in CG-3 1.3.9, and all that it matches in 1.6"
_ATTACH = "with this use of the position A, CG-3 1.3.9 and 1.6 can act on different readings"
_AGAIN = "if the cohort that this rule makes matches it again, CG-3 1.3.9 and 1.6 differ"
_ORDER = "a tag that this rule adds goes after a mapping tag in CG-3 1.3.9, and before it in 1.6"
_NEWER = "CG-3 1.3.9 cannot read this rule, so the grammar may have been written for 1.6"
_ENCLOSURES = "adjacent enclosures come back one by one in CG-3 1.3.9, and together in 1.6"
_ADDING = (Action.ADD, Action.SUBSTITUTE, Action.COPY)


def differences(grammar: ConstraintGrammar) -> dict[str, list[Constraint]]:
    """Each difference between the versions that the grammar can show, with the rules that do."""
    found = defaultdict(list)
    has_mapped = False
    for rule in grammar.constraints:
        for difference in _of_rule(rule, grammar):
            found[difference].append(rule)
        names = [tag.name for tag in rule.tags if isinstance(tag, Tag)]
        maps = [name.startswith(grammar.mapping_prefix) for name in names]
        # SUBSTITUTE writes in the place of the old tag, which stands before any mapping tag.
        if has_mapped and rule.action in (Action.ADD, Action.COPY) and not all(maps):
            found[_ORDER].append(rule)
        has_mapped |= rule.action in (*_ADDING, Action.MAP) and any(maps)
    if grammar.parentheses and grammar.constraints:
        found[_ENCLOSURES].append(grammar.constraints[0])
    return found


def _of_rule(rule: Constraint, grammar: ConstraintGrammar) -> Iterator[str]:
    action = rule.action
    if action is Action.SUBSTITUTE and rule.old == (AnyToken(),):
        yield _STAR
    if action is Action.REMCOHORT and rule.options & Option.IGNORED:
        yield _IGNORED
    if action is Action.COPY and any(isinstance(tag, Pattern) for tag in rule.excepted):
        yield _EXCEPT
    if action in (Action.MERGECOHORTS, Action.SPLITCOHORT):
        yield _AGAIN
    if action in (Action.WITH, Action.COPYCOHORT) or (action is Action.REPLACE and rule.excepted):
        yield _NEWER
    for test in rule.tests:
        plain = [*_attachments(test, grammar, action is not Action.IFF, set())]
        if len(plain) > 1 or not all(plain):
            yield _ATTACH
            break


def _attachments(
    test: Test | None, grammar: ConstraintGrammar, is_plain: bool, used: set[str]
) -> Iterator[bool]:
    """For each A in a test, whether it surely marks one reading wherever the rule acts."""
    match test:
        case Context():
            if test.modifiers & Modifier.SET_ATTACH:
                yield is_plain and not (test.negated or test.modifiers & Modifier.CAREFUL)
            yield from _attachments(test.link, grammar, is_plain, used)
        case Negate(inner):
            yield from _attachments(inner, grammar, False, used)
        case Alternatives(options, link, place):
            for option in options:
                yield from _attachments(option, grammar, is_plain and len(options) == 1, used)
            for other in (place, link):
                yield from _attachments(other, grammar, is_plain, used)
        case TemplateRef(name) if name not in used and name in grammar.templates:
            used.add(name)
            yield from _attachments(grammar.templates[name], grammar, is_plain, used)
