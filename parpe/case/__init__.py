"""Settings, formulas and their checks. No MPI and no numerics."""
