"""The types of what the workbench's functions return.

Each is a `TypedDict`, so a result is a plain `dict`, with the keys that `--json` prints. Lines and
columns count from 1, and are 0 if unknown. In a model a reading is a tag, and on a stream it is a
base form and its tags.
"""

from typing import TypedDict

__all__ = [
    "Accuracies",
    "ChangedToken",
    "ContextToken",
    "Counterexample",
    "Edit",
    "Equivalence",
    "Failure",
    "Finding",
    "Miss",
    "RuleInfo",
    "SourceLine",
    "Step",
    "TestSummary",
    "TextDiff",
    "Trace",
    "TracedFields",
    "TracedToken",
]


class _Message(TypedDict):
    file: str
    line: int
    column: int
    message: str
    excerpt: str


class _Unreached(TypedDict, total=False):
    unreached: int


class Finding(_Message, _Unreached):
    """An error, a warning or a note about rules.

    Attributes:
        file: The file that it is in.
        line: Its line.
        column: Its column.
        severity: "error", "warning", or "note" for what is no fault.
        kind: "error", or a kind of warning or note such as "unused", "dead" or "version".
        message: What is wrong.
        excerpt: The text of the line.
        unreached: In a note of the kind "budget", how many rules the proofs did not reach.
    """

    severity: str
    kind: str


class RuleInfo(TypedDict):
    """A rule, as its author wrote it.

    Attributes:
        file: The file that it is in.
        line: The line on which it begins.
        name: Its name, or "" if it has none.
        text: Its text.
    """

    file: str
    line: int
    name: str
    text: str


class ContextToken(TypedDict):
    """A token that a rule's test looked at.

    Attributes:
        offset: Its position, counted from the token that is being traced.
        word: Its word.
        readings: Its readings at the time.
    """

    offset: int
    word: str
    readings: list[str]


# A class cannot have a field named `from`.
_From = TypedDict("_From", {"from": str}, total=False)


class _StepDetails(_From, total=False):
    tag: str
    rule: RuleInfo
    context: list[ContextToken]
    action: str
    removed: list[str]
    added: list[str]
    test: str
    effect: str
    chooser: str
    votes: list[tuple[str, str]]


class Step(_StepDetails):
    """One thing that happened to a token. Its kind says which other keys it has.

    Attributes:
        kind: "constraint", "chooser", "pattern", "transformation" or "addition"; or "restored",
            if a transformation gave a tag that a constraint had removed, or that no reading has,
            and was undone; or "emoji", if it changed the tag of an emoji, and was undone.
        from: The tag before a pattern, a transformation or an addition.
        tag: The tag that the step gave. A constraint has none.
        rule: The rule that acted.
        context: The tokens that the rule's tests matched.
        action: A constraint's keyword, such as "REMOVE".
        removed: The readings that a constraint took away.
        added: The readings that a constraint made.
        test: The text of the test that failed, if an `IFF` rule removed readings for that reason.
        effect: What else a constraint did, in words, such as where it moved the cohort.
        chooser: The kind of chooser that picked the tag.
        votes: In a vote, each voter's name and tag.
    """

    kind: str


class _FailedTest(TypedDict, total=False):
    test: str


class Miss(_FailedTest):
    """Why a rule did not act on a token.

    Attributes:
        reason: The cause, such as "target", "test", "one reading", "nothing to do", "no match" or
            "not run"; on a stream also "protected", "enclosure", "no partner", "block" or
            "not reached".
        readings: The token's readings when the rule's turn came.
        test: The text of the first test that failed.
        context: The tokens that this test looked at.
    """

    reason: str
    readings: list[str]
    context: list[ContextToken]


class SourceLine(TypedDict):
    """A line of a file in a model's folder.

    Attributes:
        file: The file's name.
        line: The line's number, from 1.
        text: Its text.
    """

    file: str
    line: int
    text: str


class TracedFields(TypedDict):
    """How a token got its lemma and its analysis from its word and its tag.

    Attributes:
        values: The fields that were asked for.
        scores: The analyses that were weighed last, each with its score, the best first.
        lines: The lines of the table, the weights and the rewrites that bore on those fields.
    """

    values: dict[str, str]
    scores: dict[str, int]
    lines: list[SourceLine]


class _TokenDetails(TypedDict, total=False):
    fields: TracedFields
    looked_up: str
    modes: list[str]
    shares: dict[str, float]
    given: str
    tag: str
    left: list[str] | None
    gold: str
    why_not: Miss


class TracedToken(_TokenDetails):
    """A token's way to its tag, or on a stream to its last readings.

    Attributes:
        word: Its word.
        origin: Where its first readings came from, such as "lexicon", "analyser", "guesser" or
            "input".
        readings: Its first readings.
        steps: What happened to it, in order.
        looked_up: The spelling that a model looked up, if that is not the word's own.
        modes: How it was looked up, if not as it stands: "blind" in any case, "opening" as the
            first word of such a sentence, and "alone" as a whole sentence.
        shares: In a model, each first reading's probability in the lexicon.
        given: Its value in the given column, if the model reads one.
        tag: Its final tag, unless it is on a stream.
        left: On a stream its last readings, or None if its cohort was removed.
        gold: Its right tag, if the text has one.
        why_not: Why the rule in question did not act on it.
        fields: How it got its fields, if those were asked for.
    """

    word: str
    origin: str
    readings: list[str]
    steps: list[Step]


class _RuleInQuestion(TypedDict, total=False):
    why_not: RuleInfo


class Trace(_RuleInQuestion):
    """How each token of a text got its tag or readings.

    Attributes:
        sentences: The tokens of each sentence, or on a stream of each window.
        why_not: The rule in question, if one was named.
    """

    sentences: list[list[TracedToken]]


class _FailureTrace(TypedDict, total=False):
    trace: list[list[TracedToken]]


class Failure(_Message, _FailureTrace):
    """An example or a test folder that did not pass.

    Attributes:
        file: The file with the example, or with the expected output.
        line: The line of the first difference.
        column: Its column.
        message: What was found there, or why the test could not run.
        excerpt: The text of the line.
        trace: The trace of the sentence, if the test ran.
    """


class TestSummary(TypedDict):
    """The outcome of some examples and test folders.

    Attributes:
        passed: How many passed.
        failed: How many failed.
        failures: Each one that failed.
    """

    passed: int
    failed: int
    failures: list[Failure]


class ChangedToken(TypedDict):
    """A token on which two versions of some rules differ.

    Attributes:
        kind: "fixed", "broken", or "changed" if it is neither.
        sentence: The number of its sentence, from 1.
        left: Up to six words before it.
        word: Its word.
        right: Up to six words after it.
        old: Its tag or readings in the old version.
        new: The same in the new version.
        gold: The right answer, if the text has one.
        indirect: Whether the edited rule acted on another token of the sentence, not on this one.
    """

    kind: str
    sentence: int
    left: list[str]
    word: str
    right: list[str]
    old: str
    new: str
    gold: str | None
    indirect: bool


class _Counts(TypedDict):
    fixed: int
    broken: int
    changed: int


class Edit(_Counts):
    """An edit to one rule, and the tokens that differ because of it.

    Attributes:
        edit: "added", "removed", "changed", "moved" or "same"; or "other" for a difference in the
            lexicon or the chooser.
        old: The rule in the old version, if that has it.
        new: The rule in the new version, if that has it.
        fixed: How many of the tokens are better.
        broken: How many are worse.
        changed: How many are neither.
        tokens: The tokens.
    """

    edit: str
    old: RuleInfo | None
    new: RuleInfo | None
    tokens: list[ChangedToken]


class Accuracies(TypedDict):
    """The share of right tokens in two versions. Each is None if the text has no right answers.

    Attributes:
        old: That of the old version.
        new: That of the new version.
    """

    old: float | None
    new: float | None


class TextDiff(_Counts):
    """How two versions of some rules differ on a text.

    Attributes:
        tokens: The number of tokens in the text.
        accuracy: The accuracy of each version.
        fixed: How many tokens are better in the new version.
        broken: How many are worse.
        changed: How many differ, and are neither.
        rules: The edits, from that with the most tokens down.
    """

    tokens: int
    accuracy: Accuracies
    rules: list[Edit]


class _GivenColumn(TypedDict, total=False):
    given: list[str]


class Counterexample(_GivenColumn):
    """A shortest sentence on which two lists of transformations differ.

    Attributes:
        words: Its words.
        tags: The tags that the rules start from.
        old: The tags after the old list.
        new: The tags after the new list.
        given: Its given column, if the model reads one.
    """

    words: list[str]
    tags: list[str]
    old: list[str]
    new: list[str]


class _Example(TypedDict, total=False):
    example: Counterexample


class Equivalence(_Example):
    """Whether two lists of transformations agree on every input.

    Attributes:
        equivalent: True or False, or None if the search ran out of its budget.
        agree_up_to: If they are not proved equivalent, they agree on sentences of so many tokens.
        example: An input on which they differ, if one was found.
    """

    equivalent: bool | None
    agree_up_to: int
