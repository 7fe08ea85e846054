from tagloom.runtime.cg.program import Program
from tagloom.runtime.choosers.chooser import ChooserTables
from tagloom.runtime.files import Path
from tagloom.runtime.lexicon.facets import WordTests
from tagloom.runtime.lexicon.given_column import GivenColumn
from tagloom.runtime.lexicon.look_up import LookUp
from tagloom.runtime.modelfile import Arrays, Manifest

TAG_LIMIT: int
DECODERS: tuple[str, ...]
COLUMNS: tuple[str, ...]

class Model:
    program: Program | None
    additions: object
    given_column: GivenColumn | None
    name: str
    manifest: Manifest
    arrays: Arrays
    tags: tuple[str, ...]
    lexicon: LookUp
    tests: WordTests
    chooser_tables: ChooserTables
    def __init__(self, name: str, manifest: Manifest, arrays: Arrays) -> None: ...
    @staticmethod
    def open(path: Path) -> Model: ...
    def new_chooser(self, *voters: object) -> object: ...
    def decoding(self, decoder: str) -> Model: ...
    def unlike(self, other: Model, any_column: bool = False) -> str | None: ...
    def save(self, path: Path) -> None: ...
    @property
    def can_tag(self) -> bool: ...
    @property
    def chooser(self) -> str | None: ...
    @property
    def voters(self) -> list[Model]: ...
    def strings(self, name: str) -> list[str]: ...
