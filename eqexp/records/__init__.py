"""Run records: writing them, reading them, and recovering them after a crash."""
