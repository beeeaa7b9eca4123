"""L-BFGS on finite differences."""
