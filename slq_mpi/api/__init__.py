"""The public functions: their arguments, the checks on those, and their results."""
