from tagloom.runtime.cg.program import Program
from tagloom.runtime.choosers.memm import Memm
from tagloom.runtime.choosers.vote import Voters
from tagloom.runtime.files import Path
from tagloom.runtime.lexicon.facets import WordTests
from tagloom.runtime.lexicon.given_column import Given
from tagloom.runtime.lexicon.lexicon import Lexicon
from tagloom.runtime.modelfile import Arrays, Manifest

TAG_LIMIT: int
DECODERS: tuple[str, ...]
COLUMNS: tuple[str, ...]

class Model:
    program: Program | None
    additions: object
    given: Given | None
    voters: Voters | None
    name: str
    manifest: Manifest
    arrays: Arrays
    tags: tuple[str, ...]
    lexicon: Lexicon
    tests: WordTests
    memm: Memm | None
    def __init__(self, name: str, manifest: Manifest, arrays: Arrays) -> None: ...
    @staticmethod
    def open(path: Path) -> Model: ...
    def decoding(self, decoder: str) -> Model: ...
    def unlike(self, other: Model, any_column: bool = False) -> str | None: ...
    def save(self, path: Path) -> None: ...
    @property
    def can_tag(self) -> bool: ...
    @property
    def chooser(self) -> str | None: ...
    def strings(self, name: str) -> list[str]: ...
