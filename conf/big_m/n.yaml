# M = n.
name: n
value: null
