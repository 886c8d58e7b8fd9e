"""Grids, the state that lives on them, and the weights of differences and interpolation."""
