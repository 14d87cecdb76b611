# The first of Gurobi, CP-SAT and HiGHS that takes the model.
name: auto
params: {}
