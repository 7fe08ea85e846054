from tagloom.runtime.model import Model
from tagloom.runtime.reader import Reader

LISTS: tuple[str, ...]

class TextReader(Reader):
    def __init__(self, model: Model) -> None: ...
