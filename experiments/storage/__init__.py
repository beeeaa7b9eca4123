"""Stored results: the record of a run, the files that hold them, and our published rows."""
