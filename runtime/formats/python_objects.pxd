# What follows a word and a sentence in packed lists: bytes that UTF-8 never uses.
cdef enum:
    AFTER_WORD = 0xFF
    AFTER_SENTENCE = 0xFE
