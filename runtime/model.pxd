from tagloom.runtime.choosers.chooser cimport ChooserTables
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.fst.cascade cimport Cascade
from tagloom.runtime.lexicon.facets cimport WordTests
from tagloom.runtime.lexicon.lexicon cimport Lexicon


cdef class Model:
    cdef readonly object manifest, arrays
    cdef readonly str name
    cdef readonly tuple tags
    cdef readonly Lexicon lexicon
    cdef readonly WordTests tests
    cdef readonly ChooserTables chooser_tables
    cdef readonly object program, constraints
    cdef readonly object given_column, patterns, additions, known
    cdef object chooser_class
    cdef Interner tag_numbers
    cdef Cascade cascade
