"""CMA-ES with restarts of growing population."""
