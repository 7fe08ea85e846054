"""Set expressions to rule objects: names, operators and unification."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from tagloom.compiler.rules import (
    AllOf,
    AnyOf,
    SameMember,
    SameSets,
    Set,
    SharedMember,
    Tag,
    Without,
)
from tagloom.compiler.syntax.memo import Asked, Fact, Meanings, Memo
from tagloom.compiler.syntax.nodes import Node, Token
from tagloom.compiler.syntax.scope import Scope, Statement
from tagloom.compiler.syntax.trees import children
from tagloom.runtime.errors import TagloomError

_MAX_DEPTH = 50
_MAX_SIZE = 1_000_000


class TagReader(Protocol):
    def read(self, token: Token) -> Set: ...
    def name(self, token: Token) -> Set: ...


@dataclass(frozen=True, eq=False)
class Built:
    """A set, with as much of how it was written as unification and lists of tags depend on.

    A list has `entries`, each a tag or a composite. Any other set has `operands`, with a sign
    between each two. `size` counts its tags as if written out, which is what each use will cost.
    """

    set: Set
    size: int = 1
    entries: tuple[Set, ...] = ()
    barred: tuple[Set, ...] = ()
    operands: tuple["Built", ...] = ()
    signs: tuple[str, ...] = ()

    def is_same(self, other: "Built") -> bool:
        return self is other or (
            (self.set, self.size, self.entries, self.barred, self.signs)
            == (other.set, other.size, other.entries, other.barred, other.signs)
            and len(self.operands) == len(other.operands)
            and all(map(Built.is_same, self.operands, other.operands))
        )

    def is_like(self, other: "Built") -> bool:
        """Whether they are the same but for the order of a list."""
        mine, theirs = ({frozenset(tags_of(e)) for e in built.entries} for built in (self, other))
        return self.set == other.set or (
            bool(mine) and (mine, self.barred) == (theirs, other.barred)
        )


def one(kind: type[AnyOf] | type[AllOf], members: list[Set] | tuple[Set, ...]) -> Set:
    return members[0] if len(members) == 1 else kind(tuple(members))


def tags_of(entry: Set) -> tuple[Set, ...]:
    return entry.members if isinstance(entry, AllOf) else (entry,)


def _list(entries: list[Set], barred: tuple[Set, ...] = ()) -> Built:
    if len(entries) == 1 and not barred:
        return Built(entries[0], entries=(entries[0],))
    distinct: dict[frozenset[Set], Set] = {}
    for entry in entries:
        distinct.setdefault(frozenset(tags_of(entry)), entry)
    kept = tuple(distinct.values())
    return Built(_barring(one(AnyOf, kept), barred), len(kept) + len(barred), kept, barred)


def _barring(members: Set, barred: tuple[Set, ...]) -> Set:
    return Without(members, one(AnyOf, barred)) if barred else members


def _expression(operands: list[Set], signs: tuple[str, ...]) -> Set:
    """Alternatives, each a chain of + and -. A ^ is a - that also rules out those after it."""
    chains: list[list[tuple[str, Set]]] = []
    for sign, operand in zip(("|", *signs), operands, strict=True):
        if sign == "|":
            chains.append([("+", operand)])
        else:
            chains[-1].append((sign, operand))

    def product(terms: list[tuple[str, Set]]) -> Set:
        kept = one(AllOf, [term for sign, term in terms if sign == "+"])
        return _barring(kept, tuple(term for sign, term in terms if sign != "+"))

    later: list[Set] = []
    for terms in reversed(chains):
        stops = [term for sign, term in terms if sign == "^"]
        if stops and later:
            later = [_barring(one(AnyOf, later[::-1]), tuple(stops))]
        later.append(product(terms))
    return one(AnyOf, later[::-1])


def _combined(operands: list[Built], signs: list[str]) -> Built:
    if len(operands) == 1:
        return operands[0]
    # As in CG-3, alternatives of one entry each are a list.
    if set(signs) == {"|"} and all(len(o.entries) == 1 and not o.barred for o in operands):
        return _list([operand.entries[0] for operand in operands])
    members = _expression([operand.set for operand in operands], tuple(signs))
    size = sum(operand.size for operand in operands)
    return Built(members, size, operands=tuple(operands), signs=tuple(signs))


def _unified(built: Built) -> Set:
    if not built.operands:
        return _barring(SameMember(built.entries), built.barred) if built.entries else built.set
    members = _expression([_unified(operand) for operand in built.operands], built.signs)
    return SharedMember(members, tuple(SameMember(o.entries) for o in built.operands if o.entries))


class Sets:
    """`unifies` says whether $$ and && are allowed. `known` is for the memo, if it is to last."""

    def __init__(
        self,
        scope: Scope,
        tags: TagReader,
        unifies: bool,
        known: dict[tuple[int, ...], Meanings] | None = None,
    ) -> None:
        self._scope, self._tags, self._unifies = scope, tags, unifies
        self.memo = Memo(scope.trail, self._holds, {} if known is None else known)
        self._named: dict[Statement, Built] = {}
        self._unified: dict[tuple[str, Built], Built] = {}

    def set(self, tree: Node) -> Set:
        return self.memo.meaning(tree, self._built).set

    def built(self, tree: Node) -> Built:
        return self.memo.meaning(tree, self._built)

    def _built(self, tree: Node) -> Built:
        if tree.data == "name":
            return self._name(tree.token())
        if tree.data == "quoted":
            # CG-3 lets a set's name stand in quotes.
            token = tree.token()
            is_name = not self._is_no_set(token) and self._unifies
            if is_name:
                self._scope.trail.spoil()
            if is_name and not self._scope.is_reading(self._scope.definitions[str(token)][0]):
                return self._name(token)
            return self._entries([Node("tag", [token])])
        if tree.data in ("tag", "composite"):
            return self._entries([tree])
        if tree.data == "tags":
            return self._entries(tree.children)
        if tree.data == "listing":
            return self._listing(tree)
        operands: list[Built] = []
        signs: list[str] = []
        for chain in tree.children if tree.data == "set" else [tree]:
            terms = chain.children if chain.data == "product" else [chain]
            signs += ["|", *map(str, terms[1::2])]
            operands += map(self.built, terms[::2])
        return _combined(operands, signs[1:])

    def defined(self, definition: Statement, name: Token) -> Built:
        scope = self._scope
        if definition.tree.data == "broken":
            return _list([Tag(str(name))])
        if definition not in self._named:
            if scope.depth > _MAX_DEPTH:
                raise scope.error(f"sets are nested more than {_MAX_DEPTH} deep", name)
            with scope.reading(definition):
                self._named[definition] = self.memo.steady(
                    definition.tree, self._definition, Built.is_same
                )
        if self._named[definition].size > _MAX_SIZE:
            raise scope.error(f"written out, {name} has over {_MAX_SIZE:,} members", name)
        return self._named[definition]

    def _definition(self, tree: Node) -> Built:
        tokens, (body,) = children(tree)
        built = self.built(body)
        if "EXTEND" not in tokens or tree.data != "list_definition":
            return built
        before = self._name(tree.token(), Asked.EXTENDED)
        if before.operands:
            return _combined([before, built], ["|"])
        return _list([*before.entries, *built.entries], before.barred + built.barred)

    def _holds(self, fact: Fact) -> bool:
        """An error is passed over: it comes again, in its place, when the tree is read."""
        asked, text, answer = fact
        if asked is Asked.TEMPLATE:
            return self._scope.uses_template(text)
        if asked is Asked.NO_SET:
            return self._is_no_set(text)
        token = self._scope.statement.tree.token().part(text)
        try:
            if asked is Asked.TAG:
                self._tags.read(token)
                return True
            return text in self._scope.definitions and self._name(token, asked) is answer
        except TagloomError:
            return False

    def _is_no_set(self, name: str) -> bool:
        if name in self._scope.definitions:
            return False
        self._scope.trail.note((Asked.NO_SET, str(name), None))
        return True

    def _name(self, token: Token, asked: Asked = Asked.SET) -> Built:
        scope, name = self._scope, str(token)
        if not self._is_no_set(name) and (definition := scope.definition(name)):
            if asked is Asked.SET:
                scope.used.add(name)
            if scope.is_reading(definition):
                raise scope.error(f"the set {token} is defined in terms of itself", token)
            built = self.defined(definition, token)
            scope.trail.note((asked, name, built), len(scope.definitions[name]) == 1)
            return built
        match = re.fullmatch(r"(\$\$|&&)(?:\d+:)?(.+)", token)
        if not (match and self._unifies):
            if not (scope.in_model or self._unifies):
                scope.strangers[scope.place(token)] = name
                scope.trail.spoil()
            return _list([self._read(self._tags.name, token)])
        built = self._name(token.part(match[2], match.start(2)))
        if match[1] == "&&" and not built.operands:
            scope.warn(f"{token} matches nothing, because it is a list; use $${match[2]}", token)
        if (name, built) not in self._unified:
            members = tuple(operand.set for operand in built.operands)
            unified = _unified(built) if match[1] == "$$" else SameSets(name, members)
            self._unified[name, built] = Built(unified, built.size)
        return self._unified[name, built]

    def _read(self, reader: Callable[[Token], Set], token: Token) -> Set:
        """A tag at fault is passed over, so that those after it are looked at too."""
        try:
            return reader(token)
        except TagloomError as error:
            self._scope.statement.problems.note(error)
            self._scope.trail.spoil()
        return Tag(str(token))

    def _entries(self, trees: list[Node]) -> Built:
        entries, barred = [], []
        for tree in trees:
            if tree.data == "tag" and (token := tree.token())[0] != "^":
                entries.append(self._read(self._tags.read, token))
                continue
            tokens = [t.token() for t in (tree.children if tree.data != "tag" else [tree])]
            fails = [token for token in tokens if token[0] == "^" and len(token) > 1]
            if not fails or not self._unifies:
                entries.append(one(AllOf, [self._read(self._tags.read, t) for t in tokens]))
            elif len(tokens) == 1:
                barred.append(self._tags.read(fails[0].part(fails[0][1:])))
            else:
                cause = "a composite with a fail-fast tag never matches; write (a) - (b)"
                self._scope.warn(cause, fails[0])
        return _list(entries, tuple(barred))

    def _listing(self, tree: Node) -> Built:
        """These operators work on the entries as they are written, not on what matches them."""

        def entries(built: Built) -> dict[frozenset[Set], Set]:
            own = {frozenset(tags_of(entry)): entry for entry in built.entries}
            return own | {k: v for operand in built.operands for k, v in entries(operand).items()}

        first, *rest = tree.children
        left = entries(self.built(first))
        for sign, operand in zip(rest[::2], rest[1::2], strict=True):
            right = entries(self.built(operand))
            a, b = left.keys(), right.keys()
            kept = {"\\": a - b, "∆": a ^ b, "∩": a & b}[sign]
            left = {key: entry for key, entry in (left | right).items() if key in kept}
        return _list(list(left.values()))
