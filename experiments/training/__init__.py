"""Training Stable-Baselines3 policies. `settings`, `environment` and `curve` need no torch."""
