"""Constructions and local searches."""
