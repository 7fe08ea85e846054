from tagloom.runtime.cg.options import Options
from tagloom.runtime.cg.program import Program
from tagloom.runtime.cg.streams.reader import Engine

class CgProcEngine(Engine):
    def __init__(self, program: Program, options: Options) -> None: ...
