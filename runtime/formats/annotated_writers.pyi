from collections.abc import Sequence

from tagloom.runtime.formats.writers import Writer

class WideSlashWriter(Writer):
    def __init__(self, names: Sequence[str], given: bool) -> None: ...

class WideTsvWriter(Writer):
    def __init__(self, names: Sequence[str], given: bool, whole_lines: bool) -> None: ...

class WideCgWriter(Writer): ...

class WideJsonWriter(Writer):
    def __init__(
        self, names: Sequence[str], given: bool, several: bool, probabilities: bool
    ) -> None: ...

class ColumnWriter(Writer):
    def __init__(self, names: Sequence[str], column: int) -> None: ...
