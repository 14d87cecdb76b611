# @package _global_
# Judges what +experiment=tuning found: on other graphs, with another seed and three times the work.
# The values are the untuned portfolio, the best trial, and the defaults, which keep one change of it.
# Then: eqexp compare params --against '{class_size:{share:4}}' --bound work_gap_integral
defaults:
  - override /method: auto

experiment_name: holdout
threads: 1
work_limit: 12
time_limit: 600
seed: 1
instance:
  - gnp150_0.5_2
  - gnp300_0.7_2
  - gnp700_0.2_2
  - gnp800_0.4_2
  - gnp2000_0.01_2
  - gnp2500_0.6_2
  - geometric500_0.5_2
  - powerlaw1500_40_2
  - blocks600_3_0.7_0.3_2
  - blocks2000_8_0.4_0.02_2
  - planted700_12_0.2_2
  - planted1200_50_0.8_2
  - 4-FullIns_5
  - DSJC250.1
  - DSJC500.5
  - DSJC1000.1
  - flat300_28_0
  - inithx.i.2
  - latin_square_10
  - le450_25d
  - myciel7
  - queen15_15
  - wap03a
  - zeroin.i.2

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      params: >-
        {class_size: {share: 4}},
        {class_size: {share: 23.5}, core_lp: {share: 3.06, growth: 1.21, rounds: 135},
        partition_lp: {share: 11.5}, mycielski: {share: 5.64}, clique: {share: 1.15},
        partial: {share: 0.82}, memetic: {share: 1.8}, tabu: {share: 0.21}, weighting: {share: 2.02}},
        {}
