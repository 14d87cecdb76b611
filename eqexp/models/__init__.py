"""One file per formulation: a graph in, a solver-neutral sparse program out."""

from eqexp.models.m1 import MODEL as M1
from eqexp.models.m1p import MODEL as M1P
from eqexp.models.m2 import MODEL as M2
from eqexp.models.m2p import MODEL as M2P
from eqexp.models.model import Goal, Model
from eqexp.models.program import Program

__all__ = ["M1", "M1P", "M2", "M2P", "Goal", "Model", "Program"]
