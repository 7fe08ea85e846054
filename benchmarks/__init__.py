"""Measurements, and checks that need whole corpora. The Makefile has a command for each.

benchmark     the README's figures, from speed and survey; and profiles, rule_lists, authoring,
              large_grammars, installing, and scaling's threads and memory
accuracy      each preset on each corpus; and from columns, lemmas and all tag columns
silver        the built-in models on EWT, and the cost of training on much silver text
raw_text      models of several languages from raw text: tokens, sentences, tags and speed
letter_case   the built-in models on text in capitals, in lower case and capitalised
methods/      the tables of docs/methods.md
scaling       threads, long streams and Spark
conformance   Brill's rules three ways, the tokenizer, and the hand rules of `en`
pairs         Apertium's language pairs, with Tagloom in the place of cg-proc
readings      choosing among an analyser's readings, in Spanish
analyser      an analyser as the lexicon, beside lt-proc and Apertium's pipeline
digests       that a change alters no output
harness/      corpora, peers, timing, an editor, and writing results into the docs
"""
