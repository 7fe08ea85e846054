"""Bytes to batches of tokens, and back.

registry             the table of formats, one row each, and what is looked up in it
detection            what the start of a file looks like in each format
inputs, outputs      the reader and the writer that each row names, set up for a model
reader               the buffer that all readers share, and cutting it into batches
tokenizer, readers   readers of raw prose, and of text that is already split into tokens
plain_text           the tokenizer's shortcut for tokens that the bytes beside them settle
chunk_memo           its memory of how it cut the text between two blanks
cuts                 the tokenizer as a model's cutting patterns correct it
characters           their classes, grapheme clusters and entities, with `unicode_ranges`
whole_tokens         tokens that are known by their shape: addresses, paths, emoticons
trailers, lookahead  what may follow a sentence's stop, and waiting for text that decides that
segmenter, unspaced  words in scripts without blanks, with their tables; and which those scripts are
multiwords, words    splitting a token such as "au" into words, and finding those in a batch
markup               SGML's tags between tokens
writers              writers of a word and its tag
annotated_writers    writers that add a given column, extra tags, posteriors or fields
field_outputs        the writer of each format when fields take the place of the tag
python_objects       batches from and to Python's lists
arrow                batches from and to Arrow's buffers
given_check          a warning when the given column does not fit the model
"""
