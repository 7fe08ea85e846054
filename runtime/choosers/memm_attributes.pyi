ATTRIBUTES: tuple[str, ...]
LEVELS: tuple[str, ...]

class Attributes:
    def of(self, word: str) -> list[str | None]: ...
