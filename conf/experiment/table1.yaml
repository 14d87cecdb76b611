# @package _global_
# The paper's Table 1: M1 and M2 as printed, from the paper's input bounds.
defaults:
  - override /bounds: paper

experiment_name: table1
suite: paper
formulation: paper
time_limit: 120  # the paper gave each model 1800

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: M1,M2
