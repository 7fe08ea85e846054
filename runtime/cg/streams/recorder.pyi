from tagloom.runtime.cg.records import Cohort, Firing
from tagloom.runtime.cg.streams.reader import Engine

class Collector:
    windows: list[list[Cohort]]
    def __init__(self, engine: Engine, keeps_quotes: bool = False) -> None: ...

class Recorder(Collector):
    inputs: list[Cohort]
    firings: list[Firing]
    numbers: list[list[int]]
    marks: list[str]
    def __init__(self, engine: Engine) -> None: ...
