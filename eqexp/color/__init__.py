"""Ways of finding equitable colorings."""
