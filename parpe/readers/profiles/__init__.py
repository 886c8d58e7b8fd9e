"""Casts and soundings. Each format has a file of its own; `opening` recognises it and picks one cast."""
