"""Counts to the readings of each word.

readings       the lexicon and the guesser
weischedel     a guesser from endings, hyphens and capitals
given_column   the readings of each value of a given column
"""
