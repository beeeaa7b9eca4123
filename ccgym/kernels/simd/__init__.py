"""Explicit vectors: their type, their operations, elementary functions and random numbers."""
