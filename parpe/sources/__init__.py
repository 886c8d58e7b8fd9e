"""The fields at given points and times, from formulas, files or a parent domain: for the start and the sides."""
