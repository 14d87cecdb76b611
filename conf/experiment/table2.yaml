# @package _global_
# The paper's Table 2: the two-stage procedure, with M2 and with M2P as its second step.
defaults:
  - override /method: two_stage
  - override /bounds: paper

experiment_name: table2
suite: paper
time_limit: 120  # the paper gave each model 1800

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      step2: M2P,M2
