# The portfolio behind eqexp solve.
name: auto
