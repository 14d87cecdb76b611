# M as given: big_m=40 is short for big_m=constant big_m.value=40.
name: constant
value: null
factor: null
