# @package _global_
# The portfolio on the 78 benchmark graphs, with no help from published bounds.
defaults:
  - override /method: auto

experiment_name: benchmark
suite: benchmark
time_limit: 60

hydra:
  mode: MULTIRUN
