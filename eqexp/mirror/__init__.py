"""The mirror of the run records in MLflow."""
