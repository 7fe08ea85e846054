"""Mutated model files and inputs. Each must work or be refused with a TagloomError.

Run `python -m fuzz` in tests/, or `make fuzz`. A case depends only on its kind and number, so
`python -m fuzz --first N --models 1 --inputs 0` repeats one.
"""
