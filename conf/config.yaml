# The defaults of `eqexp run`. docs/configuration.md explains each key.
defaults:
  - _self_
  - method: model
  - model: M2
  - big_m: lemma2
  - bounds: computed
  - solver: auto
  - override hydra/output: workspace
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

instance: null  # a catalog name or a path; in a sweep also a folder or a pattern
suite: null  # paper, benchmark, large, other, all or your own: swept when no instance is given
input_format: null  # such as edges or metis; unset, the format is recognized
input:  # how a table is read, as in docs/instances.md
  columns: null  # such as [student,exam]
  header: null
  skip_rows: null
  delimiter: null
  split: null
  where: null  # such as rule=apart
  sheet: null
  labels: null  # loose or exact
  vertices: null

step2: M2P  # the model that tests each p in two_stage
formulation: tight  # or paper
warm_start: false  # whether the solver starts from the best coloring at hand
stop: limit  # or root, or lp for the LP relaxation alone
cuts: null  # families of cutting planes, such as clique or [clique,odd_cycle]
cut_params: {}  # their parameters
cuts_in_tree: false  # whether they also cut in Gurobi's tree
p: null  # decide this number of colors alone
min_colors: null  # with auto: the fewest colors that are at least so many
max_class_size: null  # with auto: the fewest colors with which no class is larger
spectrum: false  # with auto: decide every number of colors
techniques: all  # the members of the auto portfolio
without: null  # those of them that are left out, such as tabu or [tabu,sat]
params: {}  # by technique, such as tabu: {share: 4}; `eqexp techniques` lists them
certify: true  # let auto go on to certify what one of its solvers has only said
trusted: false  # whether the refutations of your own plug-ins count without a certificate
start: scratch  # or best: begin from the best coloring and weights in the workspace
goal:  # end the run once these bounds are reached
  lb: null
  ub: null

time_limit: 60  # seconds for the whole run
solve_time_limit: null  # seconds for each model within it
work_limit: null  # counted work, in units of about a second of one core
memory_limit: null  # such as 4GB
threads: null  # the cores available, divided among parallel jobs
seed: 0
renumber: null  # a seed: the method sees the vertices shuffled

rerun: false  # repeat a configuration that a sweep would skip as done
experiment_name: null  # a label to select runs by
objective: wall_seconds  # what a sweeper such as Optuna gets back: or lb, ub, gap_integral and others

hydra:
  job:
    chdir: false
