"""The problems and methods of `compare_minimizers.py`."""
