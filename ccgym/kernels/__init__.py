"""The compiled arithmetic. Private: nothing here checks its arguments."""
