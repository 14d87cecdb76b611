# @package _global_
# Does M matter? M1 and M2 as printed, with Lemma 2's M and with M = n. The start bounds are
# computed, because Lemma 2's M is only as small as the starting lower bound is good.
experiment_name: big_m
suite: paper
formulation: paper
time_limit: 60

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: M1,M2
      big_m: lemma2,n
