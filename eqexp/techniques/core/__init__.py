"""Lower bounds from weights on a dense core, which grows with the time at hand."""
