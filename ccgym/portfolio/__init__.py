"""The portfolio game, in which an arm is a group and an optimiser."""
