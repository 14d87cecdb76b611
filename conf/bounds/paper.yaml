# Start from the input bounds of the paper's Table 1.
name: paper
lb: null
ub: null
