"""Vertical modes: their speeds, shapes and transforms."""
