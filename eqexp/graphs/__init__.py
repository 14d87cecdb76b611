"""The graph type, its generators, and the catalog with its published bounds."""
