# M = n.
name: n
value: null
factor: null
