"""The statements of Constraint Grammar to rule objects: rules, headings, settings and templates."""

from dataclasses import replace

from lark import Token

from tagloom.compiler.rules import (
    AllOf,
    AnyToken,
    Constraint,
    ConstraintGrammar,
    SameMember,
    SameSets,
    Set,
    SharedMember,
    Tag,
    Test,
    Variable,
    atoms,
)
from tagloom.compiler.syntax.contexts import Contexts, level
from tagloom.compiler.syntax.reading_tags import ReadingTags
from tagloom.compiler.syntax.scope import Scope
from tagloom.compiler.syntax.sets import Built, Node, Sets, tags_of
from tagloom.compiler.syntax.trees import children, first_token, items, unescape
from tagloom.runtime.cg.codes import AFTER_SECTIONS, BEFORE_SECTIONS, PRUNING, Action, Option
from tagloom.runtime.cg.options import MAX_SECTIONS
from tagloom.runtime.cg.tag_patterns import Match, Pattern, expression, is_base_form, is_word_form
from tagloom.runtime.errors import suggest

# These ask for what is always so: tests run in their written order, and removal is at once.
_USUAL = ("KEEPORDER", "VARYORDER", "IMMEDIATE", "SAFE", "RESETX", "ENCL_ANY")
# The first two only forbid ways of writing, and the next two bear on dependencies alone.
_OPTIONS = ["no-inline-sets", "no-inline-templates", "safe-setparent", "addcohort-attach"]
_OPTIONS += ["self-no-barrier", "strict-wordforms", "strict-baseforms", "strict-secondary"]
_OPTIONS += ["strict-regex", "strict-icase"]


class GrammarBuilder:
    def __init__(self, scope: Scope, sets: Sets, tags: ReadingTags, in_model: bool) -> None:
        self._scope, self._sets, self._tags, self._in_model = scope, sets, tags, in_model
        self._contexts = Contexts(scope, sets, in_model)
        self._grammar = ConstraintGrammar()
        self._constraints: list[Constraint] = []
        self._templates: dict[str, Test] = {}
        self._section: int | None = BEFORE_SECTIONS

    def read(self, tree: Node) -> None:
        tokens, trees = children(tree)
        if tree.data == "constraint":
            rule = self._constraint(tokens, trees)
            if self._section is not None:
                self._constraints.append(rule)
        elif tree.data == "heading":
            self._heading(tokens["HEADING"].split()[0].upper())
            if self._grammar.sections == MAX_SECTIONS + 1:
                raise self._scope.error(
                    f"a grammar has {MAX_SECTIONS:,} sections at most", tokens["HEADING"]
                )
        elif tree.data == "setting":
            self._setting(tokens["SETTING"], trees[0])
        elif tree.data == "template":
            name = tokens["NAME"]
            if name in self._templates:
                raise self._scope.error(f"the template {name} is already defined", name)
            self._templates[str(name)] = self._contexts.test(trees[0])

    def finish(self) -> ConstraintGrammar:
        ordered = tuple(sorted(self._constraints, key=lambda rule: rule.section))
        # Empty sections count, except at the end.
        last = max((rule.section for rule in ordered if rule.section != AFTER_SECTIONS), default=0)
        return replace(self._grammar, constraints=ordered, templates=self._templates, sections=last)

    def _heading(self, keyword: str) -> None:
        if keyword in ("SECTION", "CONSTRAINTS"):
            self._section = self._grammar.sections + 1
            self._grammar = replace(self._grammar, sections=self._section)
        elif keyword != "SETS":
            others = {"AFTER-SECTIONS": AFTER_SECTIONS, "NULL-SECTION": None}
            self._section = others.get(keyword, BEFORE_SECTIONS)

    def _setting(self, token: Token, body: Node) -> None:
        error, keyword, grammar = self._scope.error, token.upper(), self._grammar
        words = [first_token(tag) for tag in body.children]
        if keyword.endswith("DELIMITERS"):
            field = keyword.lower().replace("-", "_")
            if getattr(grammar, field) is not None:
                raise error(f"{keyword} is already defined", token)
            self._grammar = replace(grammar, **{field: self._sets.set(body)})  # type: ignore[arg-type]
        elif keyword == "MAPPING-PREFIX":
            if len(words) != 1 or len(unescape(words[0])) != 1:
                raise error("the mapping prefix is one character", words[0])
            self._grammar = replace(grammar, mapping_prefix=unescape(words[0]))
        elif keyword == "SUBREADINGS":
            if [word.upper() for word in words] not in (["LTR"], ["RTL"]):
                raise error("SUBREADINGS is LTR or RTL", words[0])
            self._grammar = replace(grammar, left_to_right=words[0].upper() == "LTR")
        elif keyword == "STRICT-TAGS" or (keyword == "LIST-TAGS" and self._tags.allowed):
            self._tags.allowed.update(map(unescape, words))
        elif keyword == "OPTIONS":
            for word in words:
                if word.lower() not in _OPTIONS:
                    raise error(f"there is no option {word}{suggest(word, _OPTIONS)}", word)
                self._tags.strict.add(word.lower())
                self._contexts.self_no_barrier |= word.lower() == "self-no-barrier"

    def _constraint(self, tokens: dict[str, Token], trees: list[Node]) -> Constraint:
        error = self._scope.error
        head, target, *tests = trees
        keyword, *rest = items(head)
        kind, _, name = keyword.partition(":")
        action = Action[kind.upper()]
        if self._in_model and action not in PRUNING:
            cause = f"{action.name} is not supported in a model, where a reading is one tag"
            raise error(f"{cause}; use SELECT, REMOVE, IFF or a transformation", keyword)
        word = tokens.get("QUOTED")
        rule = Constraint(
            action,
            self._sets.set(target),
            tuple(map(self._contexts.test, tests)),
            self._section or BEFORE_SECTIONS,
            self._sets.set(Node("tag", [word])) if word else None,
            options=Option.ITERATE if action in (*PRUNING, Action.REMCOHORT) else Option.NONE,
            name=name,
            location=self._scope.place(keyword),
        )
        if self._in_model and rule.word:
            rule = replace(rule, target=AllOf((rule.word, rule.target)), word=None)
        field = "old" if action is Action.SUBSTITUTE else "tags"
        for part in rest:
            if not isinstance(part, Token):
                rule = replace(rule, **{field: self._tag_list(part, field)})  # type: ignore[arg-type]
                field = "tags"
            elif part.type == "FLAG":
                rule = self._flagged(rule, part)
            elif action not in (Action.REPLACE, Action.APPEND):
                field = "beside"
                rule = replace(rule, options=rule.options | Option[part.upper()])
            else:
                raise error(f"{action.name} does not take {part.upper()}", part)
        self._check_forms(rule, keyword)
        self._check_captures(rule, keyword)
        return rule

    def _flagged(self, rule: Constraint, token: Token) -> Constraint:
        flag = token.upper()
        if flag.startswith("SUB:"):
            depth = level(flag[4:], token, self._scope)
            if depth is None and rule.action not in (*PRUNING, Action.DELIMIT, Action.REMCOHORT):
                raise self._scope.error(
                    f"{rule.action.name} needs one sub-reading to change", token
                )
            return replace(rule, level=depth)
        if flag == "NOITERATE":
            return replace(rule, options=rule.options & ~Option.ITERATE)
        if flag in _USUAL:
            return rule
        if flag not in Option.__members__ or (flag == "UNSAFE" and self._in_model):
            where = " in a model, where every token needs a tag" if flag == "UNSAFE" else ""
            raise self._scope.error(f"the rule option {flag} is not supported{where}", token)
        return replace(rule, options=rule.options | Option[flag])

    def _tag_list(self, tree: Node, field: str) -> tuple[Set, ...]:
        def flat(built: Built) -> list[Set]:
            if isinstance(built.set, SameMember | SharedMember | SameSets):
                return [built.set]
            if built.barred or set(built.signs) - {"|"}:
                cause = "the tags to write are a list, or a set with $$ or &&"
                raise self._scope.error(cause, first_token(tree))
            own = [tag for entry in built.entries for tag in tags_of(entry)]
            return own + [tag for operand in built.operands for tag in flat(operand)]

        tags = flat(self._sets.built(tree))
        if len(set(tags)) == 1:
            del tags[1:]
        if field == "tags":
            tags = [Tag(t.text) if isinstance(t, Pattern) and t.is_number else t for t in tags]
            if any(isinstance(tag, Pattern) for tag in tags):
                raise self._scope.error("a pattern cannot be written as a tag", first_token(tree))
        return tuple(tags)

    def _check_forms(self, rule: Constraint, keyword: Token) -> None:
        texts = [
            tag.name if isinstance(tag, Tag) else tag.text if isinstance(tag, Variable) else None
            for tag in rule.tags
            if not isinstance(tag, AnyToken)
        ]
        if rule.action is Action.ADDCOHORT:
            form = texts.pop(0) if texts else ""
            if form is not None and not is_word_form(form):
                raise self._scope.error('a new cohort begins with its form: ("<a>" "a" b)', keyword)
        elif rule.action is not Action.APPEND:
            return
        if texts and texts[0] is not None and not is_base_form(texts[0]):
            raise self._scope.error('a new reading begins with its base form: ("a" b)', keyword)

    def _check_captures(self, rule: Constraint, keyword: Token) -> None:
        if self._tags.captures_text and any(isinstance(atom, Variable) for atom in atoms(rule)):
            texts = (a for a in atoms(rule) if isinstance(a, Pattern) and a.match is Match.TEXT)
            if any(expression(pattern).groups for pattern in texts):
                cause = "capturing from META: is not supported; write (?:...) for its groups"
                raise self._scope.error(cause, keyword)
