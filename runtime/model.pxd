from tagloom.runtime.fst.cascade cimport Cascade
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.lexicon.lexicon cimport Lexicon
from tagloom.runtime.choosers.memm cimport Memm
from tagloom.runtime.choosers.viterbi cimport Hmm
from tagloom.runtime.lexicon.facets cimport WordTests


cdef class Model:
    cdef readonly object manifest, arrays
    cdef readonly str name
    cdef readonly tuple tags
    cdef readonly Lexicon lexicon
    cdef readonly WordTests tests
    cdef readonly Memm memm
    cdef readonly object program, hand_rules
    cdef readonly object given, transducer, patterns, additions, voters
    cdef readonly bint by_word
    cdef Interner tag_numbers
    cdef Hmm hmm
    cdef Cascade cascade
