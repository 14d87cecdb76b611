# M = ceil(n / k0), for the starting lower bound k0, times the factor if there is one.
name: lemma2
value: null
factor: null
