# Native parameters: +solver.params.linearization_level=2
name: cpsat
params: {}
