"""The message for a library that only an extra installs."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needing(extra: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        message = f"{error}; install Tagloom with its extra, as tagloom[{extra}]"
        raise ModuleNotFoundError(message, name=error.name) from None
