"""Complete searches over the colors of single vertices."""
