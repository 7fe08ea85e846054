from tagloom.runtime.formats.reader import Reader
from tagloom.runtime.model import Model

LISTS: tuple[str, ...]

class TextReader(Reader):
    def __init__(self, model: Model) -> None: ...
