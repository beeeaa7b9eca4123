"""Hand-written selectors, a file for each family. `registry` gives them their names."""
