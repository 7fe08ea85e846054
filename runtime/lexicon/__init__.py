"""A word to its readings, and to its answers to the rules' word tests.

lexicon         a word's readings: listed, or guessed from its affixes
given_column    how a token's value in a given column changes them
facets          all that the rules ask about a word, as a few numbers
"""
