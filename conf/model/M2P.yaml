# Decide each p, with assignment variables.
name: M2P
