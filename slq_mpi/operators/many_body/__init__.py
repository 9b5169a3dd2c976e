"""Operators on spins and fermions, applied from their terms with no stored matrix."""
