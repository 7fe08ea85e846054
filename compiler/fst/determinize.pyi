<<<<<<< Updated upstream
from tagloom.compiler.transducer import Guessing, Transducer

def determinize(machine: Guessing, limit: int) -> Transducer: ...
=======
from tagloom.compiler.fst.transducer import NondeterministicTransducer, Transducer

def determinize(machine: NondeterministicTransducer, limit: int) -> Transducer: ...
>>>>>>> Stashed changes
