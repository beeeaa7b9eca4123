"""Training Stable-Baselines3 policies. Only `settings` and `curve` work without torch."""
