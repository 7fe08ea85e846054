"""A model's folder, read and checked.

source            `ModelSource`, with a folder's lexicons and rules; a chooser reads its own files
settings          tagger.toml
counts            lexicons and tag trigrams
spreadsheet       the separator, quotes, title and header of a table, as people save one
lexicon_layout    such a table, turned into the lines of a plain lexicon
weight_files      the lines, sections and numbers that all files of weights share
memm_weights      a MEMM's weights
segmenter_weights the weights that find words in scripts without blanks
cuts              cutting patterns, and their tables
multiword_file    the ways to split multiword tokens
column_files      the table of analyses, the weights that choose among them, the lemmas' rewrites
templates         the notation for the forms of features and of rules
outside_lexicon   a lexicon from elsewhere, translated into the model's tags
provenance        what a compiled model keeps of its source
"""
