"""Data and memory that every part of the runtime shares."""
