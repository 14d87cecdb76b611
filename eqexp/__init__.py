"""Bounds on the equitable chromatic number, and the colorings that meet them."""

__version__ = "0.1.0"
