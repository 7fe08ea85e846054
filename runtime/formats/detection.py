"""Whether the `head` of a file, which is its first 64 KB or so as UTF-8, looks like a format."""

import re

HEAD_SIZE = 1 << 16
_LINES = 200


def _first_lines(head: bytes) -> list[bytes]:
    """Those that are not empty."""
    return [line for line in head.splitlines()[:_LINES] if line.strip()]


def is_vertical(head: bytes) -> bool:
    lines = _first_lines(head)
    return len(lines) > 1 and all(len(line.split()) == 1 for line in lines)


def is_slash(head: bytes) -> bool:
    """Most tokens have a slash. Where many tags are missing, the lines' first tokens still tell."""
    lines = _first_lines(head)
    every = [token for line in lines for token in line.split()]
    first = [line.split()[0] for line in lines if b"\t" not in line.strip()]
    return any(
        sum(b"/" in token[1:] for token in tokens) > total / 2
        for tokens, total in ((every, len(every)), (first, len(lines)))
    )


def is_conllu(head: bytes) -> bool:
    return any(line.count(b"\t") >= 9 and line[:1].isdigit() for line in _first_lines(head))


def is_apertium(head: bytes) -> bool:
    """It has a unit ^word/lemma<tag>$, or ^lemma<tag>$."""
    return bool(re.search(rb"\^[^$\n]*[/<][^$\n]*>\$", head))


def is_cg(head: bytes) -> bool:
    return bool(re.search(rb'^"<.*>"', head, re.M))
