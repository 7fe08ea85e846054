from tagloom.runtime.cg.engine import Engine
from tagloom.runtime.cg.options import Options
from tagloom.runtime.cg.program import Program

class CgEngine(Engine):
    def __init__(self, program: Program, options: Options) -> None: ...
