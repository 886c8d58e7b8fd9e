"""How the equations are stepped in time, and the pressure."""
