# @package _global_
# Optuna looks for the shares and parameters with the least gap integral. Judge what it finds with
# +experiment=holdout, whose graphs and seeds it has not seen.
defaults:
  - override /method: auto
  - override /hydra/sweeper: optuna

experiment_name: tuning
objective: work_gap_integral
threads: 1
work_limit: 4
time_limit: 600
instance:
  - gnp200_0.1_1
  - gnp500_0.3_1
  - gnp1000_0.9_1
  - blocks400_2_0.5_0.2_1
  - blocks1000_10_0.5_0.02_1
  - planted400_5_0.05_1
  - quadmesh21_21
  - 1-Insertions_6
  - fpsol2.i.2
  - queen12_12

hydra:
  mode: MULTIRUN
  sweeper:
    n_trials: 40
    sampler:
      seed: 0
    params:
      +params.class_size.share: tag(log, interval(1, 24))
      +params.core_lp.share: tag(log, interval(1, 24))
      +params.partition_lp.share: tag(log, interval(1, 12))
      +params.mycielski.share: tag(log, interval(0.5, 6))
      +params.clique.share: tag(log, interval(0.2, 2))
      +params.partial.share: tag(log, interval(0.2, 2))
      +params.memetic.share: tag(log, interval(0.2, 2))
      +params.tabu.share: tag(log, interval(0.2, 2))
      +params.weighting.share: tag(log, interval(0.3, 4))
      +params.core_lp.growth: interval(1.08, 1.4)
      +params.core_lp.rounds: tag(log, int(interval(40, 300)))
