from tagloom.runtime.cg.memo cimport Memo
from tagloom.runtime.cg.streams.writers cimport Renderer
from tagloom.runtime.cg.sections cimport Sections
from tagloom.runtime.core.memory cimport Buffer
from tagloom.runtime.core.spelling cimport Text


cdef class Windows(Sections):
    cdef Renderer renderer
    cdef Memo inputs, remarks
    cdef Buffer texts, out
    cdef Py_ssize_t text_size, out_size
    cdef int soft_limit, hard_limit, sure, view, written, opened
    cdef bint is_undecided, waits, skips_empty_lines

    cdef int add_cohort(self, int cohort) except -1 nogil
    cdef int add_text(self, Text text) except -1 nogil
    cdef int flush(self) except -1 nogil
    cdef int tidy(self) except -1 nogil
    cdef int decide(self, bint more_follows) except -1 nogil
    cdef int read_remarks(self, int at) except -1 nogil
    cdef str remarks_in(self, Text text)
    cdef int text_as_tag(self, Text text) except -1 with gil
    cdef int classify_text(self, Text text) except -2 with gil
    cdef int cut(self, int at, bint as_read, bint more_follows) except -1 nogil
    cdef int run_ready(self, int keep, int beyond) except -1 nogil
    cdef int attach(self, int at, Text text) except -1 nogil
    cdef int show(self, int cohort, bint is_gone) except -1 nogil
    cdef int put(self, Text text) except -1 nogil
