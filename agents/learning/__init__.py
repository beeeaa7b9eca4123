"""Trained policies: their networks, and their weights run on NumPy alone."""
