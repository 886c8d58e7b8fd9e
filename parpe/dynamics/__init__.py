"""The physics: the equations, their characteristics, the nonlinear term and further processes."""
