"""The tree of one rule of Constraint Grammar to its rule object."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from tagloom.compiler.rules import (
    AllOf,
    AnyToken,
    Constraint,
    MagicTag,
    SameMember,
    SameSets,
    Set,
    SharedMember,
    StreamVariable,
    Tag,
    Variable,
)
from tagloom.compiler.syntax.contexts import Contexts, level
from tagloom.compiler.syntax.leniency import TOUCHES
from tagloom.compiler.syntax.nodes import Node, Token
from tagloom.compiler.syntax.reading_tags import ReadingTags
from tagloom.compiler.syntax.scope import NOT_IN_MODEL, Scope
from tagloom.compiler.syntax.sets import Built, Sets, tags_of
from tagloom.compiler.syntax.trees import children
from tagloom.runtime.cg.codes import PRUNING, Action, Modifier, Option
from tagloom.runtime.cg.limits import MISSING_FORM
from tagloom.runtime.cg.tag_patterns import Pattern, is_base_form, is_word_form

_Unified = SameMember | SharedMember | SameSets
_ATTACHMENT = re.compile(r"(\d+|c)(->|→)(\d+|p)")
_ITERATING = (*PRUNING, Action.REMCOHORT, Action.MOVE, Action.SWITCH)
_REWRITING = (Action.MAP, Action.ADD, Action.UNMAP, Action.REPLACE, Action.SUBSTITUTE)
_REWRITING_OR_ADDING = (
    *_REWRITING,
    Action.APPEND,
    Action.ADDCOHORT,
    Action.COPY,
    Action.COPYCOHORT,
)
_NAMING = (Action.JUMP, Action.SETVARIABLE, Action.REMVARIABLE)
_NEW_COHORTS = (Action.ADDCOHORT, Action.SPLITCOHORT, Action.MERGECOHORTS)
# The fields that a rule's lists of tags go to, in their order, where not to `tags` and `beside`.
_LISTS = {Action.SUBSTITUTE: ("old", "tags"), Action.SETVARIABLE: ("tags", "value")}
# The words that lead to the tests for a rule's other cohorts.
_PARTNERS = {
    Action.MOVE: ("BEFORE", "AFTER"),
    Action.SWITCH: ("WITH",),
    Action.MERGECOHORTS: ("WITH",),
    Action.COPYCOHORT: ("TO", "FROM"),
}
# A rule's own option takes the place of any in the same group that its heading gives.
_EXCLUSIVE = (
    ("DELAYED", "IGNORED", "IMMEDIATE"),
    ("ENCL_INNER", "ENCL_OUTER", "ENCL_FINAL", "ENCL_ANY"),
)
_OPPOSED = (
    *_EXCLUSIVE,
    ("SAFE", "UNSAFE"),
    ("SAFE", "UNMAPLAST"),
    ("REMEMBERX", "RESETX"),
    ("ITERATE", "NOITERATE"),
)
_LOOKS = {
    "LOOKDELETED": Modifier.LOOK_DELETED,
    "LOOKDELAYED": Modifier.LOOK_DELAYED,
    "LOOKIGNORED": Modifier.LOOK_IGNORED,
}
_OF_STREAMS = Option.DELAYED | Option.IGNORED | Option.CAPTURE_UNIF
_OF_STREAMS |= Option.ENCL_INNER | Option.ENCL_OUTER | Option.ENCL_FINAL


class Constraints:
    def __init__(self, scope: Scope, sets: Sets, tags: ReadingTags, contexts: Contexts) -> None:
        self._scope, self._sets, self._tags, self._contexts = scope, sets, tags, contexts

    def rule(self, tree: Node, heading: Node | None, **where: Any) -> Constraint:
        """`heading` is that of its section, if that has options. `where` says where it stands."""
        if heading and heading.shape is not None:
            read = partial(self._fields, inherited=heading.children[1:])
            fields = self._sets.memo.meaning(tree, read, heading.shape + 1)
        else:
            fields = self._sets.memo.meaning(tree, self._fields)
        keyword = tree.token(tree.kind(0) == "QUOTED")
        return Constraint(**fields, **where, location=self._scope.place(keyword))

    def _fields(self, tree: Node, inherited: Sequence[Token] = ()) -> dict[str, Any]:
        tokens, (head, target, *tests) = children(tree)
        partners = tests.pop() if tests and tests[-1].data == "partners" else None
        keyword, *rest = head.children
        kind, _, name = keyword.partition(":")
        action = Action[kind.upper()]
        if action not in PRUNING and self._scope.in_model:
            advice = "use SELECT, REMOVE, IFF or a transformation"
            raise self._scope.error(f"{action.name} {NOT_IN_MODEL}; {advice}", keyword)

        words = [part for part in rest if isinstance(part, Token)]
        fields: dict[str, Any] = {"action": action, "name": name}
        fields["options"] = Option.ITERATE if action in _ITERATING else Option.NONE
        try:
            self._options(action, self._with_inherited(words, inherited), fields)
            fields["target"] = self._sets.set(self._without_keyword(target))
            fields["tests"] = tuple(map(self._contexts.test, tests))
            self._partners(action, keyword, partners, fields)
        finally:
            self._contexts.looks = Modifier.NONE
        if word := tokens.get("QUOTED"):
            fields["word"] = self._sets.set(Node("tag", [word]))
            if self._scope.in_model:
                fields["target"] = AllOf((fields.pop("word"), fields["target"]))
            elif ";" in word.replace("\\;", ""):
                cause = "this rule never fires, as CG-3 cuts the word form at its ; so write \\;"
                self._scope.warn(cause, word)
                fields["word"] = Tag('""')
        self._lists(action, [part for part in rest if not isinstance(part, Token)], fields)
        tags = fields.get("tags", ())
        if action in _NAMING and not tags:
            raise self._scope.error(f"{action.name} needs a name, and its list is empty", keyword)
        self._check_recipe(action, tags, keyword)
        if _lacks_a_form(action, tags):
            self._scope.warn(f"{MISSING_FORM}; the run stops if this rule acts", keyword)
            fields["options"] |= Option.LACKS_FORM
        return fields

    def _without_keyword(self, target: Node) -> Node:
        """TARGETNoun is TARGET Noun to CG-3."""
        first, scope = target.token(), self._scope
        if first[:6].upper() != "TARGET" or scope.in_model:
            return target
        scope.trail.spoil()
        if first in scope.definitions or first[6:].lstrip("$&") not in scope.definitions:
            return target
        scope.warn(TOUCHES.format(first[:6]), first)

        def renamed(tree: Node) -> Node:
            head, *rest = tree.children
            new = head.part(head[6:], 6) if isinstance(head, Token) else renamed(head)
            return Node(tree.data, [new, *rest])

        return renamed(target)

    def _with_inherited(self, own: list[Token], inherited: Sequence[Token]) -> list[Token]:
        names = {word.upper() for word in own}
        for group in _EXCLUSIVE if len(own) > 1 else ():
            if len(both := [name for name in group if name in names]) > 1:
                raise self._scope.error(f"a rule cannot be both {both[0]} and {both[1]}", own[-1])
        if not inherited:
            return own
        overridden = {name for group in _OPPOSED if names.intersection(group) for name in group}
        return [*(word for word in inherited if word.upper() not in overridden), *own]

    def _options(self, action: Action, words: Sequence[Token], fields: dict[str, Any]) -> None:
        """Any other word asks for what is always so, or bears on dependencies alone."""
        scope = self._scope
        for word in words:
            flag = word.upper()
            if flag.startswith("SUB:"):
                fields["level"] = level(flag[4:], word, scope)
                if fields["level"] is None and action in _REWRITING_OR_ADDING:
                    raise scope.error(f"{action.name} needs one sub-reading to change", word)
            elif flag in ("WITHCHILD", "NOPARENT"):
                raise scope.error(f"{flag} is not supported (dependencies)", word)
            elif flag == "UNSAFE" and scope.in_model:
                cause = "the rule option UNSAFE is not supported in a model"
                raise scope.error(f"{cause}, where every token needs a tag", word)
            elif flag == "NOITERATE":
                fields["options"] &= ~Option.ITERATE
            elif flag in _LOOKS:
                scope.needs_stream(f"the rule option {flag}", word)
                self._contexts.looks |= _LOOKS[flag]
            elif flag in Option.__members__ and not (flag == "SAFE" and scope.in_model):
                if Option[flag] & _OF_STREAMS:
                    scope.needs_stream(f"the rule option {flag}", word)
                fields["options"] |= Option[flag]

    def _partners(
        self, action: Action, keyword: Token, tree: Node | None, fields: dict[str, Any]
    ) -> None:
        leads = _PARTNERS.get(action, ())
        if tree is None:
            if leads:
                cause = f"{action.name} needs {' or '.join(leads)} and a test for the other cohort"
                raise self._scope.error(cause, keyword)
            return
        lead, *words = [part for part in tree.children if isinstance(part, Token)]
        sides = [word for word in words if word.type == "SIDE" and lead.upper() != "TO"]
        for word in sides if lead.upper() in leads else [lead]:
            raise self._scope.error(f"{action.name} does not take {word.upper()} here", word)
        self._options(action, [lead, *words], fields)
        if lead.upper() == "FROM":
            fields["options"] |= Option.REVERSE
        if action is Action.COPYCOHORT and not fields["options"] & Option.BEFORE:
            fields["options"] |= Option.AFTER
        fields["partners"] = tuple(map(self._contexts.test, children(tree)[1]))

    def _lists(self, action: Action, trees: list[Node], fields: dict[str, Any]) -> None:
        order = iter(_LISTS.get(action, ("tags", "beside")))
        for tree in trees:
            field = str(tree.data) if tree.data in ("beside", "excepted") else next(order)
            if tree.data == field:
                word, tree = tree.children
                if field == "beside" and action in (Action.REPLACE, Action.SETVARIABLE):
                    raise self._scope.error(f"{action.name} does not take {word.upper()}", word)
                if field == "beside":
                    fields["options"] |= Option[word.upper()]
            if action is Action.RESTORE:
                fields["restored"] = self._sets.set(tree)
            else:
                is_written = field in ("tags", "value") and action is not Action.REMVARIABLE
                fields[field] = self._tag_list(tree, is_written)

    def _tag_list(self, tree: Node, is_written: bool) -> tuple[Set, ...]:
        def flat(built: Built) -> list[Set]:
            if isinstance(built.set, _Unified):
                return [built.set]
            if (built.barred or set(built.signs) - {"|"}) and not unifies:
                cause = "the tags to write are a list, or a set with $$ or &&"
                raise self._scope.error(cause, tree.token())
            own = [tag for entry in built.entries for tag in tags_of(entry)]
            return own + [tag for operand in built.operands for tag in flat(operand)]

        whole = self._sets.built(tree)
        # With $$ or && among them, CG-3 writes the tags of all operands, whatever the signs.
        unifies = any(isinstance(operand.set, _Unified) for operand in whole.operands)
        tags = flat(whole)
        if len(set(tags)) == 1:
            del tags[1:]
        if is_written:
            return tuple(self._literal(tag, tree.token()) for tag in tags)
        return tuple(tags)

    def _literal(self, tag: Set, at: Token) -> Set:
        if not isinstance(tag, Pattern | StreamVariable | MagicTag):
            return tag
        if isinstance(tag, Pattern) and tag.is_number:
            return Tag(tag.text)
        text = self._tags.spellings[tag]
        self._scope.warn(f"a pattern cannot be written as a tag, so this writes {text}", at)
        return Tag(text)

    def _check_recipe(self, action: Action, tags: Sequence[Set], keyword: Token) -> None:
        for text in map(_text, tags if action is Action.SPLITCOHORT else ()):
            if text == "R:*" or _ATTACHMENT.fullmatch(text or ""):
                topic = "relations" if text == "R:*" else "dependencies"
                raise self._scope.error(f"the tag {text} is not supported ({topic})", keyword)


def _lacks_a_form(action: Action, tags: Sequence[Set]) -> bool:
    if action not in (*_NEW_COHORTS, Action.APPEND):
        return False
    texts = [_text(tag) for tag in tags if not isinstance(tag, AnyToken)]
    if action in _NEW_COHORTS:
        form = texts.pop(0) if texts else ""
        if form is not None and not is_word_form(form):
            return True
    return bool(texts) and texts[0] is not None and not is_base_form(texts[0])


def _text(tag: Set) -> str | None:
    """The text of a tag to write, or None if only the run will show what kind of tag it is."""
    return tag.name if isinstance(tag, Tag) else tag.text if isinstance(tag, Variable) else None
