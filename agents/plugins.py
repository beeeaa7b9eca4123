"""Moved to `ccgym._plugins`."""

from ccgym._plugins import load_object

__all__ = ["load_object"]
