# M = ceil(n / k0), for the starting lower bound k0.
name: lemma2
value: null
