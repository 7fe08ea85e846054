from tagloom.runtime.model import Model

VOTER_LIMIT: int

class Voters:
    models: list[Model]
