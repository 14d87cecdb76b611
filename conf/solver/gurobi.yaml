# Native parameters: +solver.params.MIPFocus=3
name: gurobi
params: {}
