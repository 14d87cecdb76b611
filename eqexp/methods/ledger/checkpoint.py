"""How far a run had come when it was cut off, so that it can go on from there."""

from collections.abc import Sequence
from dataclasses import dataclass

from eqexp.facts import EarlierFact
from eqexp.methods.ledger.events import Step


@dataclass(frozen=True)
class Checkpoint:
    facts: Sequence[EarlierFact]  # the run's own, which its record holds already
    seconds: float
    work: float
    steps: Sequence[Step]
