# Native parameters: +solver.params.mip_heuristic_effort=0.2
name: highs
params: {}
