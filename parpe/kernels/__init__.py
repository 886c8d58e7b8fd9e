"""What makes the loops fast: the compiler and its cache, SIMD vectors, the layout of a row, stencils, generated code."""
