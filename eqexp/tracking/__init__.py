"""Run records, which are the source of truth, and their MLflow mirror."""
