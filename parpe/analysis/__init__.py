"""What is made from a run's files: tables, figures and the report."""
