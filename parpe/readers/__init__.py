"""Users' files: gridded fields and profiles, with their dates, units and missing values."""
