"""A word to its readings, and to its answers to the rules' word tests.

lexicon         a word's readings: listed, or guessed from its affixes
look_up         which spelling is looked up: the plain one, in the case of ordinary text
queries         look-ups that are put off, to be made together
mixture         two lists of readings as one
given_column    how a token's value in a given column changes them
facets          all that the rules ask about a word, as a few numbers
"""
