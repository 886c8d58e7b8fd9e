"""Run files, checkpoints and users' files."""
