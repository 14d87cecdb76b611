"""`method=model`, which solves one model, and `method=two_stage`, the paper's procedure."""

from collections.abc import Callable

from eqexp._util import clock
from eqexp.facts import lower_bound
from eqexp.methods.ledger import Ledger
from eqexp.methods.ledger.events import Notice, Step, Summary
from eqexp.methods.ledger.start_bounds import color_range, pose
from eqexp.methods.paper.posed_model import PosedModel
from eqexp.methods.paper.steps import Steps
from eqexp.models.model import Goal, Model
from eqexp.models.program import ModelTooLargeError
from eqexp.models.registry import load_model


def run_model(ledger: Ledger) -> None:
    """Run the named model, even if the start bounds meet: its own figures are the point."""
    k0, k = color_range(ledger)
    steps = Steps(ledger, pose(ledger))
    model = load_model(ledger.settings.model, ledger.settings.plugins, ledger.settings.model_params)
    if ledger.settings.p is not None:
        decide_one(steps, model, ledger.settings.p)
    elif model.goal is Goal.DECIDE:
        ledger.tell(Summary({"k0": k0, "k": k}))
        decide_upward(steps, model, k0)
    else:
        optimize(steps, model, k0, k)
    ledger.tell(Summary({"timed_out": steps.timed_out}))


def optimize(
    steps: Steps,
    model: Model,
    k0: int,
    k: int,
    share: float = 1.0,
    enough: Callable[[Step], bool] = lambda step: False,
) -> None:
    """Solve a model that has an objective, and report its β₀ and LB*.

    Args:
        steps: The run's steps so far.
        model: The model.
        k0: The lower bound that it is built for.
        k: The upper bound.
        share: The part of the remaining time or work that it may take.
        enough: Ends the solve early if it holds for the step so far.
    """
    ledger = steps.ledger
    question = PosedModel.optimum(model, ledger.graph.n, k0, k, ledger.settings)

    def summarize(latest: Step) -> None:
        """After a requeue, the step that was cut off may still have the better bound."""
        tries = [latest, *(step for step in ledger.earlier_steps if step.p is None)]
        step = max(tries, key=lambda step: (step.lb_star or 0, -(step.beta0 or 0)))
        figures = {key: getattr(step, key) for key in ("k0", "k", "big_m", "beta0", "beta0_how")}
        if any((each.lp_bound, each.lp_before_cuts) != (None, None) for each in tries):
            figures["lp_bound"] = step.lp_bound
        ledger.tell(Summary(figures | _lb_star(ledger, step.lb_star)))

    steps.ask(question, share, enough, summarize)


def decide_one(steps: Steps, model: Model, p: int) -> None:
    """Test exactly p colors with the model."""
    ledger = steps.ledger
    question = PosedModel.test(model, ledger.graph.n, p)
    ledger.tell(Summary({"k0": p, "k": p, "big_m": question.big_m}))
    steps.ask(question)
    if steps.has_lb_star:
        ledger.tell(Summary(_lb_star(ledger, ledger.start_lb)))


def decide_upward(
    steps: Steps, model: Model, k0: int, settled: Callable[[int], bool] = lambda p: False
) -> None:
    """Test p from k₀ up, until one is not refuted or is `settled` without a test."""
    ledger, tested = steps.ledger, None
    k0 = max(k0, len(steps.problem.clique))
    while True:
        if any(colored < k0 for colored in ledger.colored):
            k0 = ledger.lb  # the claimed bound has turned out wrong
        p = lower_bound(ledger.facts, k0, untrusted=True)
        if steps.has_lb_star:
            ledger.tell(Summary(_lb_star(ledger, p)))
        if settled(p):
            steps.timed_out = False
            return
        if p == tested:
            return
        if tested and steps.over:
            steps.timed_out = not ledger.goal_reached
            return
        steps.ask(PosedModel.test(model, ledger.graph.n, p))
        tested = p


def _lb_star(ledger: Ledger, lb_star: int | None) -> dict[str, int]:
    if lb_star is None:
        return {}
    return {"lb_star": lb_star, "lb_star_assumed": lb_star > ledger.lb}


FIRST_STEP_SHARE = 0.5
PATIENCE = 2.0  # seconds, or work if that is limited


def run_two_stage(ledger: Ledger) -> None:
    """Bound the largest class with `model`, then test each p from that bound up with `step2`."""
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
    """Solve the first step's model, and return whether it could be built."""
    ledger = steps.ledger
    if any(step.p is not None for step in ledger.earlier_steps):  # it was requeued in step 2
        return True

    def read_clock() -> float:
        return ledger.meter.total if ledger.settings.work_limit else clock.now()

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
