"""One file per solver: a program in; a status, bounds and solutions out."""
