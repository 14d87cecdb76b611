# Gurobi if its license takes the model, else CP-SAT.
name: auto
params: {}
