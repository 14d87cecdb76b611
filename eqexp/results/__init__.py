"""The results database, and the tables and report that are drawn from it."""
