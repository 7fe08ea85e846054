"""What `tagloom.nltk`, `tagloom.spacy` and `tagloom.spark` need beside their public names.

nltk_brill   NLTK's Brill taggers as a model's source
arrow        tagging a column of Arrow's record batches
extras       the error for a library that is not installed
"""
