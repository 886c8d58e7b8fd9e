"""The schemes, the nonlinear term and the pressure."""
