from tagloom.runtime.lexicon.look_up import LookUp

class KnownWords: ...

def prepared(
    lexicon: LookUp, chooser: object, order: list[int]
) -> tuple[bytearray, bytearray, bytearray, bytearray]: ...
