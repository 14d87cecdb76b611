"""Cliques, stable sets and Mycielskians."""
