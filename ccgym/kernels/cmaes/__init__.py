"""CMA-ES. Its plain definition is `tests/plain_cmaes.py`."""
