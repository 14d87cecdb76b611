"""One file per formulation: a graph in, a solver-neutral sparse program out."""
