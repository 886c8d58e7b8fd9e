"""What enters at each side, and the sources of that data."""
