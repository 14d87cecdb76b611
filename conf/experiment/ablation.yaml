# @package _global_
# The portfolio less one technique at a time, on the families and on every sixth benchmark graph.
# Then: eqexp compare without --against null --bound work_gap_integral
defaults:
  - override /method: auto

experiment_name: ablation
threads: 1
work_limit: 4
time_limit: 600
instance:
  - gnp100_0.5_1
  - gnp200_0.1_1
  - gnp500_0.3_1
  - gnp1000_0.02_1
  - gnp1000_0.9_1
  - gnp1500_0.5_1
  - gnp2000_0.1_1
  - gnp5000_0.005_1
  - gnp5000_0.7_1
  - geometric100_0.3_1
  - geometric300_0.6_1
  - geometric1000_0.05_1
  - geometric1000_0.3_1
  - geometric3000_0.1_1
  - geometric5000_0.02_1
  - powerlaw100_5_1
  - powerlaw500_20_1
  - powerlaw1000_3_1
  - powerlaw2000_50_1
  - powerlaw5000_2_1
  - powerlaw5000_10_1
  - blocks100_4_0.8_0.1_1
  - blocks400_2_0.5_0.2_1
  - blocks1000_10_0.5_0.02_1
  - blocks1000_5_0.9_0.3_1
  - blocks3000_10_0.3_0.01_1
  - blocks5000_50_0.6_0.005_1
  - planted100_8_0.5_1
  - planted400_5_0.05_1
  - planted500_20_0.5_1
  - planted1000_10_0.1_1
  - planted2000_100_0.9_1
  - planted4000_20_0.2_1
  - trimesh10_10
  - trimesh31_32
  - trimesh70_71
  - quadmesh13_13
  - quadmesh21_21
  - quadmesh40_41
  - quadmesh69_71
  - 1-Insertions_6
  - ash331GPIA
  - DSJC125.1
  - DSJC500.1
  - flat1000_60_0
  - fpsol2.i.2
  - le450_15a
  - le450_25c
  - mulsol.i.1
  - queen12_12
  - r1000.5
  - school1_nsh
  - wap06a

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      without: >-
        null, class_size, clique, core_lp, forced_sizes, mycielski, partition_lp, sat, semidefinite,
        stability, annealing, auction, decimation, even_classes, eviction, extraction, insertion,
        memetic, ordinary, partial, rebalance, symmetry, tabu, weighting, dsatur, equitable_sat,
        exact_cover, partition_ip, two_colors, join
