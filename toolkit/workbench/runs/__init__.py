"""What each rule did on a text.

run               what every kind of run has: tokens, events and an accuracy curve
model_run         a model or transformations on sentences; replay follows each transformation
stream_run        a grammar on an analyser's stream
choice_run        a model of readings: that, and then its chooser; picks the kind of run for a text
engine_trace      what constraints changed, from the compiled engine's records
history           what constraints saw and did at each cohort
stream_history    that for a stream, from those records where they tell enough
reference_trace   and else from an observer of the interpreter, whose lists `shortlists` speeds up
"""
