# Vectors of 32 bytes, which are chosen at run time. C code for them stands within `#ifdef WIDE`,
# and each of its functions is marked `WIDE`. Every such function has a twin for other processors.

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #include <immintrin.h>
    #define WIDE __attribute__((target("avx2,bmi,bmi2,popcnt")))
    #define has_wide_vectors() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
    #else
    #define has_wide_vectors() 0
    #endif
    """
    bint has_wide_vectors() noexcept nogil
