# Maximize the largest class, with partial-ordering variables.
name: M1
