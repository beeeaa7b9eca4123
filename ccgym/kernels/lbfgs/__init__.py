"""The arithmetic of L-BFGS on finite differences. The tests hold it to dense BFGS and SciPy."""
