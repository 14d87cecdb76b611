# Start from a clique and a quick coloring.
name: computed
lb: null
ub: null
