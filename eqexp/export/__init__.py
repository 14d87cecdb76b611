"""Models, colorings and drawings as files."""
