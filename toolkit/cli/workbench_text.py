"""The workbench's results as text for a terminal."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from tagloom.runtime.errors import Location, TagloomError

Result = Mapping[str, Any]
_CHOOSERS = {
    "most-frequent": "the likeliest is",
    "hmm": "the HMM picks",
    "memm": "the MEMM picks",
    "transducer": "the HMM's transducer picks",
    "readings": "the chooser picks",
    "vote": "the vote goes to",
}
_MODES = {"blind": "in any case", "alone": "with only the likelier readings of a word alone"}
_REASONS = {
    "target": "it is not in the rule's target",
    "one reading": "it has one reading left",
    "nothing to do": "the tests hold, but there is nothing to change",
    "no match": "the pattern has no match here among the tokens that earlier patterns left",
    "not run": "the rule's section does not run",
    "protected": "the readings in the rule's target are protected",
    "enclosure": "the rule's ENCL_ option leaves it out",
    "no partner": "the tests hold, but the other cohort is not found, or is in place already",
    "block": "it is not the target or a named context of the rule's WITH, or that did not match",
    "not reached": "the rule never came to it: a JUMP went past, or an enclosure hid it",
}
# These are said once of a sentence, not of each token.
_NO_MISS = {
    "target": "no token here is in the rule's target when its turn comes",
    "no match": "the pattern has no match here",
    "not run": _REASONS["not run"],
    "block": "the WITH that the rule stands in did not match here",
}
_LEFT = 38
_MOVED = " ; moved "


def _plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _pointed(entry: Result, cause: str) -> str:
    place = Location(entry["file"], entry["line"], entry["column"])
    return str(TagloomError(cause, place, entry["excerpt"]))


def _rule(rule: Result) -> str:
    return f"{rule['file']}:{rule['line']}  {rule['text']}"


def finding_text(finding: Result) -> str:
    return _pointed(finding, f"{finding['severity']}: {finding['message']}")


def check_summary(findings: Sequence[Result]) -> str:
    severities = [finding["severity"] for finding in findings]
    told = ["error", "warning", *(["note"] if "note" in severities else [])]
    return ", ".join(_plural(severities.count(each), each) for each in told)


def test_text(result: Result) -> str:
    blocks = []
    for failure in result["failures"]:
        blocks += [
            _pointed(failure, failure["message"]),
            *map(sentence_text, failure.get("trace", ())),
        ]
    return "\n\n".join([*blocks, f"{result['passed']:,} passed, {result['failed']:,} failed"])


def trace_text(
    sentences: Iterable[Sequence[Result]], why_not: Result | None, word: str | None
) -> Iterator[str]:
    if why_not:
        yield f"why not {_rule(why_not)}"
    for number, tokens in enumerate(sentences):
        yield ("\n\n" if number or why_not else "") + sentence_text(tokens, word)


def sentence_text(tokens: Sequence[Result], word: str | None = None) -> str:
    """With a `word`, only its own tokens are gone into."""
    heads = [f"{t['word']}/{t['tag']}" if "tag" in t else t["word"] for t in tokens]
    lines = [" ".join(heads)]
    misses = [token["why_not"]["reason"] for token in tokens if "why_not" in token]
    if word is None and len(misses) == len(tokens) and set(misses) <= set(_NO_MISS):
        reason = "target" if "target" in misses and "block" in misses else misses[0]
        lines.append(f"    why not: {_NO_MISS[reason]}")
    for number, (head, token) in enumerate(zip(heads, tokens, strict=True), 1):
        if word is not None and token["word"].lower() != word.lower():
            continue
        if "left" in token and not token["steps"] and "why_not" not in token:  # Most of a stream.
            readings = " | ".join(token["readings"])
            lines.append(f"{number:3} {head}\n      {token['origin']}: {readings}")
        else:
            if "given" in token:
                head += f"  (given: {token['given']})"
            if "gold" in token and token["gold"] != token.get("tag"):
                head += f"  (right: {token['gold']})"
            own = [f"{number:>3} {head}", *_history(token, bool(word))]
            if "fields" in token:
                own += _fields(token["fields"])
            lines.append("\n      ".join(own))
    return "\n".join(lines)


def _fields(fields: Result) -> Iterator[str]:
    yield from (_rule(line).replace("\t", "  ") for line in fields["lines"])
    for analysis, score in fields["scores"].items() if len(fields["scores"]) > 1 else ():
        yield f"  score {score}: {analysis}"
    yield ", ".join(f"{name} {value}" for name, value in fields["values"].items())


def _history(token: Result, in_full: bool) -> Iterator[str]:
    is_stream = "left" in token
    join = " | ".join if is_stream else " ".join
    shares = token.get("shares")
    readings = (
        ", ".join(f"{tag} {_share(shares[tag])}" for tag in token["readings"]) if shares else ""
    )
    if "looked_up" in token or "modes" in token:
        how = [f"as {token['looked_up']}"] if "looked_up" in token else []
        how += [_MODES[mode] for mode in token.get("modes", ()) if mode in _MODES]
        if how:
            yield f"looked up {', '.join(how)}"
    yield f"{token['origin']}: {readings or join(token['readings'])}"
    for step in token["steps"]:
        if "rule" in step:
            yield _rule(step["rule"])
            yield f"  {_effect(step, join)}{_context(step, is_stream, '; matched ')}"
        elif step["kind"] == "emoji":
            yield f"an emoji has one tag, so {step['tag']} comes back"
        elif step["kind"] == "restored" and is_stream:
            yield f"no reading that is left has that tag, so {step['tag']} stays"
        elif step["kind"] == "restored":
            yield f"a constraint removed that tag, so {step['tag']} comes back"
        else:
            votes = ", ".join(f"{name} says {tag}" for name, tag in step.get("votes", ()))
            yield f"{_picks(step['chooser'])} {step['tag']}" + f": {votes}" * bool(votes)
    if miss := token.get("why_not"):
        if miss["reason"] == "test":
            seen = _context(miss, is_stream, " on ") or ", at the edge of the sentence"
            yield f"why not: {miss['test']} failed{seen}"
        elif in_full or miss["reason"] not in _NO_MISS:
            yield f"why not: as {join(miss['readings'])}, {_REASONS[miss['reason']]}"
    if is_stream and token["steps"]:
        yield "removed" if token["left"] is None else f"left: {join(token['left'])}"


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.005 else "<1%"


def _effect(step: Result, join: Any) -> str:
    if step["kind"] == "constraint":
        changes = [f"{verb} {join(step[verb])}" for verb in ("removed", "added") if step[verb]]
        changes += [step["effect"]] if "effect" in step else []
        failed = f"{step['test']} failed, so " if "test" in step else ""
        return failed + (", ".join(changes) or str(step["action"]))
    return (
        f"adds {step['tag']}" if step["kind"] == "addition" else f"{step['from']} → {step['tag']}"
    )


def _context(step: Result, is_stream: bool, opening: str) -> str:
    """That the token itself matched goes without saying."""
    texts = []
    for context_view in step["context"]:
        offset, readings = context_view["offset"], context_view["readings"]
        if offset or "test" in step or step["kind"] == "pattern":
            tags = f" [{' | '.join(readings)}]" if is_stream else "/" + "|".join(readings)
            texts.append(
                f"{'+' * (offset > 0)}{offset} {context_view['word']}{tags * bool(readings)}"
            )
    opening = "; it saw " if "kind" in step and "test" in step else opening
    return opening + ", ".join(texts) if texts else ""


def diff_text(result: Result, most: int | None) -> str:
    """`most` lines of each kind for a rule."""
    if "equivalent" in result:
        return _verdict(result)
    is_scored = result["accuracy"]["new"] is not None
    kinds = ("fixed", "broken", "changed") if is_scored else ("changed",)

    def counts(entry: Result) -> str:
        return ", ".join(f"{entry[kind]:,} {kind}" for kind in kinds)

    blocks, idle = [], [group for group in result["rules"] if not group["tokens"]]
    hidden = 0 if most is None else max(0, len(idle) - most)
    for group in result["rules"][: len(result["rules"]) - hidden]:
        rule = group["new"] or group["old"]
        edit = "unedited" if group["edit"] == "same" else group["edit"]
        lines = [f"{edit} {_rule(rule)}" if rule else "the lexicon, the counts or the settings"]
        lines += [f"    was {_rule(group['old'])}"] if edit in ("changed", "moved") else []
        lines.append(f"  {counts(group)}")
        for kind in kinds:
            tokens = [token for token in group["tokens"] if token["kind"] == kind]
            lines += map(_line, tokens[:most])
            if most is not None and len(tokens) > most:
                lines.append(f"  {'':7}  and {len(tokens) - most:,} more; --all shows them")
        blocks.append("\n".join(lines))
    blocks += [f"and {_plural(hidden, 'more edit')} with no effect here"] * bool(hidden)
    total = f"{counts(result)} of {_plural(result['tokens'], 'token')}"
    if is_scored:
        total += "; accuracy {old:.2%} → {new:.2%}".format(**result["accuracy"])
    return "\n\n".join([*blocks, total])


def _line(token: Result) -> str:
    left, right = " ".join(token["left"])[-_LEFT:], " ".join(token["right"])[:24]
    (old, _, old_place), (new, _, new_place) = (token[s].partition(_MOVED) for s in ("old", "new"))
    is_only_moved = old == new
    old, new = old.split(" | "), new.split(" | ")
    lost, gained = (
        [r for r in ours if r not in theirs] for ours, theirs in ((old, new), (new, old))
    )
    change = f"{token['old']} → {token['new']}"
    if is_only_moved:
        change = f"moved {new_place}" if new_place else "no longer moved"
    elif len(lost) < len(old) and (lost or gained) and old_place == new_place:
        parts = ((verb, readings) for verb, readings in (("loses", lost), ("gains", gained)))
        change = ", ".join(f"{verb} {' | '.join(readings)}" for verb, readings in parts if readings)
    change += (
        f", right: {token['gold']}"
        if token["gold"] not in (None, token["old"], token["new"])
        else ""
    )
    change += " (through a neighbour)" * token["indirect"]
    return f"  {token['kind']:7}  {left:>{_LEFT}} {'[' + token['word'] + '] ' + right:38}  {change}"


def _verdict(result: Result) -> str:
    if result["equivalent"]:
        return "equivalent: they give the same tags on every input"
    safe = f"they agree on every input of up to {_plural(result['agree_up_to'], 'token')}"
    if "example" not in result:
        return f"undecided: the search ran out of budget; {safe}"
    example = result["example"]
    is_shortest = result["agree_up_to"] == len(example["words"]) - 1
    lines = [f"different: {'a shortest input' if is_shortest else f'an input ({safe})'} is"]
    rows = {"given": "given", "input": "tags", "old": "old", "new": "new"}
    for name, key in ((name, key) for name, key in rows.items() if key in example):
        lines.append(
            f"  {name:5}  " + " ".join(map("{}/{}".format, example["words"], example[key]))
        )
    return "\n".join(lines)


def _picks(chooser: str) -> str:
    return _CHOOSERS.get(chooser, f"the chooser {chooser} picks")
