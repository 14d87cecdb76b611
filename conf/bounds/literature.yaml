# Start from the best bundled published bounds.
name: literature
lb: null
ub: null
