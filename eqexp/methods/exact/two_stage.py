"""The paper's procedure: bound the largest class, then test each p from there upward."""

import time

from eqexp.methods.exact.one_model import decide_one, decide_upward, optimize
from eqexp.methods.exact.steps import Steps
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import Notice, Step, Summary
from eqexp.methods.ledger.start_bounds import color_range, pose
from eqexp.models.program import ModelTooLargeError
from eqexp.models.registry import load_model

FIRST_STEP_SHARE = 0.5
PATIENCE = 2.0  # seconds, or work if that is limited


def run_two_stage(ledger: Ledger) -> None:
    settings = ledger.settings
    k0, k = color_range(ledger)
    steps = Steps(ledger, pose(ledger))
    step2 = load_model(settings.step2, settings.plugins, settings.model_params)
    if settings.p is not None:
        decide_one(steps, step2, settings.p)
    else:
        first_step_ran = not ledger.goal_reached and _first_step(steps, k0, k)
        try:
            decide_upward(steps, step2, k0, lambda p: _settled(ledger, p))
        except ModelTooLargeError as error:
            if not first_step_ran and ledger.lb <= k0:
                raise
            ledger.tell(Notice(f"step 2 ends here: {error}"))
    ledger.tell(Summary({"timed_out": steps.timed_out}))


def _first_step(steps: Steps, k0: int, k: int) -> bool:
    ledger = steps.ledger
    if any(step.p is not None for step in ledger.earlier_steps):  # it was requeued in step 2
        return True

    def read_clock() -> float:
        return ledger.meter.total if ledger.settings.work_limit else time.monotonic()

    patient_until = read_clock() + PATIENCE

    def enough(step: Step) -> bool:
        """With LB* at the upper bound, all that is left to find is the solution itself."""
        is_enough = (step.lb_star or 0) >= ledger.ub and read_clock() > patient_until
        if is_enough and not ledger.settings.work_limit:
            ledger.mark_unrepeatable("the clock ended its first step")
        return is_enough

    model = load_model(ledger.settings.model, ledger.settings.plugins, ledger.settings.model_params)
    try:
        optimize(steps, model, k0, k, FIRST_STEP_SHARE, enough)
    except ModelTooLargeError as error:
        ledger.tell(Notice(f"step 1 is skipped: {error}"))
        return False
    return True


def _settled(ledger: Ledger, p: int) -> bool:
    return ledger.goal_reached or p in ledger.colored or p == ledger.settings.published_ub
