# Decide each p, with partial-ordering variables.
name: M1P
