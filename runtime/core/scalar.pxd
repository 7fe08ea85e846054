from libc.stdint cimport int32_t


cdef extern from *:
    """
    #define stay_scalar(variable) __asm__("" : "+r"(variable))
    """
    # Keeps the compiler from vectorising the loop that changes this variable, and costs nothing.
    # For a loop of a few turns, or of scattered loads, vector code is the slower.
    void stay_scalar(int32_t variable) noexcept nogil
