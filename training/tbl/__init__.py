"""Transformation-based learning.

triggers     the contexts that templates can test
scores       each candidate rule's gain, kept up to date as rules are learned
learner      transformations that mend the errors of a first tagging
added_tags   rules that add a second tag where the first is often wrong
"""
