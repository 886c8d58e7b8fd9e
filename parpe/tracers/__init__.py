"""Passive tracers: their cells, the flow through those, their advection and their mixing."""
