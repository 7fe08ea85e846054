from tagloom.runtime.model import Model

class ChooserTables:
    decoders: tuple[str, ...]
    models: list[Model]
