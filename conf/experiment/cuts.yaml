# @package _global_
# The LP relaxation of the paper's M2, without cuts, with each family, and with all three.
defaults:
  - override /bounds: paper
  - override /solver: highs

experiment_name: cuts
suite: paper
formulation: paper
stop: lp
threads: 1
work_limit: 30  # so that the bounds do not depend on the machine
time_limit: 600

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      cuts: null,clique,odd_cycle,neighborhood,[clique,odd_cycle,neighborhood]
