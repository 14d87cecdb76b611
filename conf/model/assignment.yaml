# Minimize the number of colors directly.
name: assignment
