"""Hand-written selectors, a file for each family. `catalog` gives them their names."""
