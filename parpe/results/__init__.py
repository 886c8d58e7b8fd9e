"""parpe's own files: snapshots, series, checkpoints and exports."""
