"""What holds a Constraint Grammar's rules together: headings, settings, anchors and blocks."""

from dataclasses import replace
from typing import Any

from tagloom.compiler.rules import (
    AllOf,
    AnyOf,
    Constraint,
    ConstraintGrammar,
    MagicTag,
    Set,
    Tag,
    Test,
    Without,
    atoms,
)
from tagloom.compiler.syntax.constraints import Constraints
from tagloom.compiler.syntax.contexts import Contexts
from tagloom.compiler.syntax.nodes import Node, Token
from tagloom.compiler.syntax.reading_tags import ReadingTags, is_situated
from tagloom.compiler.syntax.scope import Scope, Statement
from tagloom.compiler.syntax.sets import Sets, tags_of
from tagloom.compiler.syntax.trees import children, unescape
from tagloom.runtime.cg.codes import AFTER_SECTIONS, BEFORE_SECTIONS, Action
from tagloom.runtime.cg.limits import MAX_BLOCK_DEPTH
from tagloom.runtime.cg.options import MAX_SECTIONS, fields_for
from tagloom.runtime.cg.tag_patterns import Match, Pattern
from tagloom.runtime.errors import suggest

# The first two only forbid ways of writing, and the next two bear on dependencies alone.
_OPTIONS = ["no-inline-sets", "no-inline-templates", "safe-setparent", "addcohort-attach"]
_OPTIONS += ["self-no-barrier", "strict-wordforms", "strict-baseforms", "strict-secondary"]
_OPTIONS += ["strict-regex", "strict-icase", "ordered"]
_OF_STREAMS = ("PARENTHESES", "TEXT-DELIMITERS", "REOPEN-MAPPINGS", "CMDARGS", "CMDARGS-OVERRIDE")
_OF_MEANINGS = ("OPTIONS", "STRICT-TAGS", "LIST-TAGS")
_NULL_SECTION = -1


class GrammarBuilder:
    """Takes a file's statements in their order."""

    def __init__(self, scope: Scope, sets: Sets, tags: ReadingTags) -> None:
        self._scope, self._sets, self._tags = scope, sets, tags
        self._contexts = Contexts(scope, sets)
        self._reader = Constraints(scope, sets, tags, self._contexts)
        self._grammar = ConstraintGrammar()
        self._rules: list[Constraint] = []
        self._templates: dict[str, Test] = {}
        self._section = BEFORE_SECTIONS
        self._heading_with_flags: Node | None = None
        self._anchors: dict[str, int] = {}
        self._jumps: list[tuple[str, Token, Statement]] = []
        self._static: list[tuple[Token, Statement]] = []
        self._blocks: list[tuple[int, Token, Statement]] = []
        """For each WITH that is open: its number among the rules, and its brace."""

    def read(self, tree: Node) -> None:
        if tree.data == "constraint":
            self._rule(tree, tree.children[-1] if tree.kind(-1) == "BLOCK" else None)
            return
        tokens, trees = children(tree)
        if tree.data == "block_end":
            self._close_block(tokens["BLOCK_END"])
        elif tree.data == "broken" and tree.children[-1] == "{":
            self._open_block(tree.children[-1])
        elif tree.data == "heading":
            self._heading(tree)
        elif tree.data == "anchor":
            self._anchor(tokens["PATH"], tokens["PATH"])
        elif tree.data == "setting":
            if tokens["SETTING"].upper() in _OF_MEANINGS:
                self._sets.memo.heed(tree)
            self._setting(tokens["SETTING"], trees[0])
        elif tree.data == "template":
            name = tokens["NAME"]
            if name in self._templates:
                raise self._scope.error(f"the template {name} is already defined", name)
            test = self._sets.memo.meaning(tree, lambda _: self._contexts.test(trees[0]))
            self._templates[str(name)] = test

    def finish(self) -> ConstraintGrammar:
        for _, brace, statement in self._blocks:
            problems = statement.problems
            problems.note(problems.error("this brace is not closed; add a }", brace))
        run = (rule for rule in self._rules if rule.section != _NULL_SECTION)
        ordered = tuple(sorted(run, key=lambda rule: rule.section))
        # Empty sections count, except at the end.
        last = max((rule.section for rule in ordered if rule.section != AFTER_SECTIONS), default=0)
        self._set(constraints=ordered, templates=self._templates, sections=last)
        self._set(static_sets=self._static_sets())
        self._set(ordered=self._grammar.ordered or self._tags.matches_lines)
        if any(rule.action is Action.JUMP for rule in self._rules):
            self._set(anchors=self._all_anchors())
        return self._grammar

    def _set(self, **fields: Any) -> None:
        self._grammar = replace(self._grammar, **fields)

    def _rule(self, tree: Node, brace: Token | None) -> None:
        depth = len(self._blocks)
        if brace:
            self._open_block(brace)
        where = {"section": self._section, "depth": depth, "order": len(self._rules)}
        rule = self._reader.rule(tree, self._heading_with_flags, **where)
        if brace and rule.action is not Action.WITH:
            raise self._scope.error(f"{rule.action.name} takes no block of rules", brace)
        if rule.action is Action.JUMP and isinstance(anchor := rule.tags[0], Tag):
            self._jumps.append((anchor.name, tree.token(), self._scope.statement))
        self._rules.append(rule)

    def _open_block(self, brace: Token) -> None:
        self._blocks.append((len(self._rules), brace, self._scope.statement))
        if len(self._blocks) == MAX_BLOCK_DEPTH + 1:
            raise self._scope.error(f"blocks are nested more than {MAX_BLOCK_DEPTH} deep", brace)

    def _close_block(self, brace: Token) -> None:
        if not self._blocks:
            raise self._scope.error("this brace closes nothing; remove it", brace)
        first = self._blocks.pop()[0]
        if first < len(self._rules):
            self._rules[first] = replace(self._rules[first], body=len(self._rules) - first - 1)

    def _heading(self, tree: Node) -> None:
        heading, *flags = tree.children
        keyword, *name = heading.split()
        keyword = keyword.upper()
        if self._blocks:
            raise self._scope.error("a heading cannot stand in the block of a WITH", heading)
        if keyword in ("SECTION", "CONSTRAINTS"):
            self._section = self._grammar.sections + 1
            self._set(sections=self._section)
            if self._section == MAX_SECTIONS + 1:
                raise self._scope.error(f"a grammar has {MAX_SECTIONS:,} sections at most", heading)
        elif keyword != "SETS":
            others = {"AFTER-SECTIONS": AFTER_SECTIONS, "NULL-SECTION": _NULL_SECTION}
            self._section = others.get(keyword, BEFORE_SECTIONS)
        if keyword != "SETS":
            self._heading_with_flags = tree if flags else None
        if name:
            self._anchor(name[0], heading)

    def _anchor(self, name: str, at: Token) -> None:
        if name in self._anchors:
            self._scope.warn(f"the anchor {name} is already defined; JUMP goes to the first", at)
        self._anchors.setdefault(unescape(name), len(self._rules))

    def _all_anchors(self) -> dict[str, int]:
        """The first rule of each name is an anchor too, unless a real one has that name.

        END is at the last rule, which CG-3 does run.
        """
        anchors = {rule.name: rule.order for rule in reversed(self._rules) if rule.name}
        anchors |= {"START": 0, "END": len(self._rules) - 1} | self._anchors
        for name, token, statement in self._jumps:
            if name not in anchors:
                cause = f"there is no anchor {name}{suggest(name, list(anchors))}"
                statement.problems.note(statement.problems.error(cause, token))
        return anchors

    def _static_sets(self) -> dict[str, Set]:
        """Each name has its last definition, wherever STATIC-SETS stands."""
        found = {}
        for name, statement in self._static if self._tags.fills_set_names else ():
            with statement.problems.noting(), self._scope.reading(statement):
                if name not in self._scope.definitions:
                    self._scope.warn(f"there is no set {name}", name)
                    continue
                definition = self._scope.definitions[name][-1]
                self._scope.used.add(str(name))
                found[str(name)] = self._sets.defined(definition, name).set
        return found

    def _setting(self, token: Token, body: Node) -> None:
        error, keyword, grammar = self._scope.error, token.upper(), self._grammar
        words = [tag.token() for tag in body.children]
        if keyword in _OF_STREAMS:
            self._scope.needs_stream(keyword, token)
        if keyword in ("DELIMITERS", "SOFT-DELIMITERS"):
            field = keyword.lower().replace("-", "_")
            if getattr(grammar, field) is not None:
                raise error(f"{keyword} is already defined", token)
            written = self._sets.set(body)
            self._set(**{field: (members := _without_magic(written))})
            if members != written:
                self._scope.warn(f"a magic tag never matches among the {keyword}", token)
            if any(map(is_situated, atoms(members))):
                raise error(f"{keyword} cannot hold variables, MIN or MAX", token)
        elif keyword == "TEXT-DELIMITERS":
            self._set(text_delimiters=grammar.text_delimiters + tuple(map(self._regex, words)))
        elif keyword == "PARENTHESES":
            self._set(parentheses=grammar.parentheses + tuple(map(self._pair, body.children)))
        elif keyword == "REOPEN-MAPPINGS":
            self._set(reopened=grammar.reopened + tuple(map(unescape, words)))
        elif keyword.startswith("CMDARGS"):
            field = "arguments" if keyword == "CMDARGS" else "overrides"
            flags = (word[1:-1] if word[0] == word[-1] in "\"'" else str(word) for word in words)
            self._set(**{field: (*getattr(grammar, field), *flags)})
            try:
                fields_for(getattr(self._grammar, field))
            except ValueError as fault:
                raise error(str(fault), words[0]) from None
        elif keyword == "MAPPING-PREFIX":
            cause, prefix = "the mapping prefix is one character", unescape(words[0])
            if len(words) != 1:
                raise error(cause, words[0])
            if len(prefix) > 1:
                self._scope.warn(f"{cause}, so this is {prefix[0]}", words[0])
            self._set(mapping_prefix=prefix[0])
        elif keyword == "SUBREADINGS":
            order = {"L": "LTR", "R": "RTL"}.get(words[0][0].upper())
            if len(words) != 1 or not order:
                raise error("SUBREADINGS is LTR or RTL", words[0])
            if words[0].upper() != order:
                self._scope.warn(f"this is read as {order}", words[0])
            self._set(left_to_right=order == "LTR")
        elif keyword == "STATIC-SETS":
            self._static += [(word, self._scope.statement) for word in words]
        elif keyword == "STRICT-TAGS" or (keyword == "LIST-TAGS" and self._tags.allowed):
            self._tags.allowed.update(map(unescape, words))
        elif keyword == "OPTIONS":
            for word in words:
                self._option(word)

    def _option(self, word: Token) -> None:
        option = word.lower()
        if option not in _OPTIONS:
            raise self._scope.error(f"there is no option {word}{suggest(word, _OPTIONS)}", word)
        if option == "ordered":
            self._scope.needs_stream("the option ordered", word)
            self._set(ordered=True)
        self._tags.strict.add(option)
        self._contexts.self_no_barrier |= option == "self-no-barrier"

    def _regex(self, word: Token) -> Pattern:
        found = self._tags.read(word)
        if not (isinstance(found, Pattern) and found.match is Match.TAG):
            raise self._scope.error("TEXT-DELIMITERS are regular expressions, as in /<s>/r", word)
        return found

    def _pair(self, tree: Node) -> tuple[Set, Set]:
        tags = tags_of(self._sets.set(tree))
        if len(tags) != 2:
            cause = 'PARENTHESES are pairs of tags, as in ("<(>" "<)>")'
            raise self._scope.error(cause, tree.token())
        return tags[0], tags[1]


def _without_magic(members: Set) -> Set:
    """A window is cut before any rule has a target, a mark or an enclosure in it."""
    match members:
        case MagicTag():
            return AnyOf(())
        case AnyOf() | AllOf():
            return type(members)(tuple(map(_without_magic, members.members)))
        case Without(kept, removed):
            return Without(_without_magic(kept), _without_magic(removed))
    return members
