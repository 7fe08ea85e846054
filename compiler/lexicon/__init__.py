"""Counts to the readings of each word.

readings       the lexicon and the guesser
weischedel     a guesser from endings, hyphens and capitals
letter_case    the readings and the usual spelling of a word whose case tells nothing
given_column   the readings of each value of a given column
known_words    what the runtime's word cache would work out for each word
"""
