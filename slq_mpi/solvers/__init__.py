"""A problem, and the ways to solve it: many vectors, rival methods, traces and saved runs."""
