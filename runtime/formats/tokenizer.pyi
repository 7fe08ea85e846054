from tagloom.runtime.formats.reader import Reader
from tagloom.runtime.model import Model

LISTS: tuple[str, ...]
WIDE: bool

class TextReader(Reader):
    warns: bool
    def __init__(self, model: Model, by_lines: bool = False) -> None: ...
    def read_rows(self) -> None: ...
