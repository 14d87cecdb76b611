# Start from at most 3 and the greatest degree plus 1.
name: trivial
lb: null
ub: null
