from typing import Any

from tagloom.runtime.modelfile import Arrays

class Program:
    spans: bool
    is_sequential: bool
    def __init__(self, entry: dict[str, Any], arrays: Arrays) -> None: ...
