"""The built-in functions, restricted to the variables of one arm."""
