"""Floats: where they start, the flow that they feel, and their steps."""
