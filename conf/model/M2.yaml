# Maximize the largest class, with assignment variables.
name: M2
