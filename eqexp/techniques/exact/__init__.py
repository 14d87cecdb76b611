"""Deciding one p exactly: by search, by a solver, or from the graph's structure."""
