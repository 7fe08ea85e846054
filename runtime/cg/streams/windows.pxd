from tagloom.runtime.cg.effects cimport Effects
from tagloom.runtime.cg.enclosures cimport Enclosures
from tagloom.runtime.cg.memo cimport Memo
from tagloom.runtime.cg.streams.writers cimport Renderer
from tagloom.runtime.cg.scene cimport Cell
from tagloom.runtime.cg.sections cimport Sections
from tagloom.runtime.cg.variables cimport Variables
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.spelling cimport Text


cdef class Windows(Sections):
    cdef Renderer renderer
    cdef Effects effects
    cdef Enclosures enclosures
    cdef Variables variables
    cdef bint traces_runs
    cdef int runs
    cdef Memo inputs, remarks
    cdef Buffer texts, out
    cdef Py_ssize_t text_size, out_size
    cdef int soft_limit, hard_limit, sure, view, written, opened
    cdef bint is_undecided, waits, writes_late, skips_empty_lines, looks_back, breaks

    cdef int add_cohort(self, int cohort) except -1 nogil
    cdef int add_known(self, const int* cohorts, int count) except -1 nogil
    cdef int remember_verbatim(self, Text text, int cohort) except -1 nogil
    cdef int add_with_text(self, int cohort, Text text) except -1 nogil
    cdef int add_text(self, Text text) except -1 nogil
    cdef int flush(self) except -1 nogil
    cdef int tidy(self) except -1 nogil
    cdef int decide(self, bint more_follows) except -1 nogil
    cdef int read_remarks(self, int at) except -1 nogil
    cdef str remarks_in(self, Text text)
    cdef int text_as_tag(self, Text text) except -1 with gil
    cdef int classify_text(self, Text text) except -2 with gil
    cdef int cut(self, int at, bint as_read, bint more_follows, int text_size=*) except -1 nogil
    cdef int run_ready(self, int keep, int beyond) except -1 nogil
    cdef int attach(self, Cell* cell, Text text) except -1 nogil
    cdef int mark_run(self) except -1 with gil
    cdef int run_window(self) except -1 nogil
    cdef int write(self, int first, int end) except -1 nogil
    cdef int text_before_delimiter(self, Text text) except -1 with gil
    cdef int show(self, int cohort, bint is_gone) except -1 nogil
    cdef int put(self, Text text) except -1 nogil
