# @package hydra
# With hydra.run.dir and hydra.sweep.dir unset, eqexp makes a folder in the workspace, and only
# if something would write there. hydra/output=default gives Hydra's outputs/ and multirun/.
sweep:
  subdir: ${hydra.job.num}
