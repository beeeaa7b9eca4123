"""The arithmetic of the line search. The tests hold it to the scalar minimisers of SciPy."""
