"""A word to its readings, and to its answers to the rules' word tests."""
