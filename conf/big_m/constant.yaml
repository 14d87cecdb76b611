# M as given: big_m=constant big_m.value=40.
name: constant
value: null
