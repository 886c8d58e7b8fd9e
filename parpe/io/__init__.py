"""The files of runs: snapshots, series, checkpoints and exports."""
