"""Run records: writing, auditing, merging and retracting them."""
