"""What is made from a run's files: tables, figures, the report and exports."""
