from collections.abc import Sequence

from tagloom.runtime.formats.writers import Writer

class AnnotatedSlashWriter(Writer):
    def __init__(self, names: Sequence[str], has_given: bool) -> None: ...

class AnnotatedTsvWriter(Writer):
    def __init__(self, names: Sequence[str], has_given: bool, whole_lines: bool) -> None: ...

class AnnotatedCgWriter(Writer): ...

class AnnotatedJsonWriter(Writer):
    def __init__(
        self, names: Sequence[str], has_given: bool, several: bool, probabilities: bool
    ) -> None: ...

class ColumnWriter(Writer):
    def __init__(self, names: Sequence[str], column: int) -> None: ...
