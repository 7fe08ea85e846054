"""What `tagloom.nltk`, `tagloom.spacy` and `tagloom.spark` need beside their public names."""
