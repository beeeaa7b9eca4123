"""All compiled code. Private: nothing here checks its arguments."""
