"""The built-in functions at points that differ from one base point in a single variable."""
