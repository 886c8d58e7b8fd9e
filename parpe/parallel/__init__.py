"""Everything that talks to MPI or PETSc."""
