cimport cython
from libc.stdint cimport int32_t, uint64_t

from tagloom.runtime.cg.memo cimport Memo
from tagloom.runtime.core.int_vector cimport IntVector
from tagloom.runtime.cg.program cimport Items, Program
from tagloom.runtime.core.interner cimport Interner, key_at
from tagloom.runtime.core.memory cimport Buffer


# Some bits of one word of a circuit's wires.
cdef struct Wires:
    uint64_t bits
    Py_ssize_t word


# One word of the gates: the inputs that are turned round, each gate's first input, and its output.
cdef struct Gates:
    uint64_t negated, firsts, outputs


# The wires that some outputs in one word of the gates lead to.
cdef struct Firing:
    uint64_t outputs
    Py_ssize_t word
    Items reach


@cython.final
cdef class Circuit:
    cdef Program program
    cdef IntVector uses, first_use, gate_nodes, walked
    cdef Buffer gates, reaches, atoms, firings, vectors, is_walked
    cdef Py_ssize_t reach_count
    cdef int words, firing_bits

    cdef int place_gates(self, IntVector firsts) except -1
    cdef int link(self, IntVector firsts) except -1
    cdef const uint64_t* run(self, IntVector atoms) except NULL nogil
    cdef int walk(self, Items* reach) except -1 nogil
    cdef void forget(self) noexcept nogil


# What a cohort's class is made of. The classes of its readings follow it.
cdef struct CohortClass:
    int32_t count
    int32_t form, statics   # their classes; NONE without static tags


@cython.final
cdef class Classes:
    cdef Program program
    cdef Circuit circuit
    cdef Memo by_atoms
    cdef Interner readings, cohorts
    cdef const uint64_t* bits
    cdef IntVector delimiters

    cdef int of_reading(self, IntVector atoms) except -1 nogil
    cdef int of_cohort(self, IntVector views) except -1 nogil
    cdef Py_ssize_t weight(self) noexcept nogil
    cdef void clear(self) noexcept nogil


cdef inline const uint64_t* bits_of(Classes classes, int reading) noexcept nogil:
    return classes.bits + <Py_ssize_t>reading * classes.program.set_words


cdef inline const CohortClass* cohort_class_of(Classes classes, int cohort) noexcept nogil:
    return <const CohortClass*>key_at(classes.cohorts, cohort)


cdef inline const int32_t* kinds_of(const CohortClass* cohort_class) noexcept nogil:
    """Each reading's class, after that of the static tags at -1."""
    return <const int32_t*>(cohort_class + 1)
