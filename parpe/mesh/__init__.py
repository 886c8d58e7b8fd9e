"""Grids, the arrays that live on them, and the stencils that act on those."""
