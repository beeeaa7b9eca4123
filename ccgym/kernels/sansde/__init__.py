"""SaNSDE. Its plain definition is `tests/plain_sansde.py`."""
