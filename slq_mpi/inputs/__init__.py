"""Matrices, vectors and shifts, from files, specs and Python objects."""
