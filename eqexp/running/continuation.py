"""A requeued job goes on in the record that it began, so that it stays one run."""

from contextlib import suppress
from dataclasses import fields, replace

from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.facts import EarlierFact, Refuted
from eqexp.methods.ledger import Checkpoint
from eqexp.methods.ledger.events import Step
from eqexp.records.audit.standing import Standings
from eqexp.records.journal import recover_runs
from eqexp.records.proofs import Proofs, digests_in
from eqexp.records.record import RunRecord, read_record
from eqexp.records.retractions import retracted
from eqexp.records.store import Warn, record_path
from eqexp.running.run import PreparedRun


def continued(run: PreparedRun, run_id: str, warn: Warn) -> PreparedRun:
    """Return a run that goes on in the record of an interrupted one, whose process is gone.

    If it cannot, `warn` gets the reason, and `run` is returned to start over.
    """
    recover_runs(run.workspace, gone=[run_id])
    obstacle: str | None = "its record cannot be read"
    with suppress(EqexpError):
        record = read_record(record_path(run.workspace, run_id))
        # The run's own facts may have moved the best bounds, and this node may have other cores.
        kept = {key: record.settings.get(key) for key in ("published_lb", "published_ub")}
        threads = record.settings.get("threads") or run.settings.threads
        settings = replace(run.settings, threads=threads, **kept)  # type: ignore[arg-type]
        as_begun = replace(run, settings=settings)
        obstacle = _obstacle(run.workspace, record, as_begun.key)
        if not obstacle:
            return replace(as_begun, record=record, checkpoint=_checkpoint(run.workspace, record))
    warn(f"it starts over, and does not go on with run {run_id}: {obstacle}")
    return run


def _obstacle(workspace: Workspace, record: RunRecord, key: str) -> str | None:
    """Return why the run cannot go on in this record, or None.

    The record will be sealed again, so it must be exactly what this workspace wrote.
    """
    standings, proofs = Standings(workspace), Proofs.of(workspace)
    if record.status != "interrupted":
        return f"its status is {record.status}"
    if record.seal is None or not standings.is_own(record) or standings.of(record).run != "ok":
        return "its record was changed, or has failed a check"
    if record.run_id in retracted(workspace):
        return "it is retracted"
    if record.config_key != key:
        return "the graph, a setting or a plug-in has changed"
    if not all(proofs.intact(record, digest) for digest in digests_in(record)):
        return "one of its proof files is missing or altered"
    return None


def _checkpoint(workspace: Workspace, record: RunRecord) -> Checkpoint:
    proofs, names = Proofs.of(workspace), [field.name for field in fields(Step)]
    facts = (
        proofs.attached(record, f) if isinstance(f, Refuted) else f for f in record.parsed_facts()
    )
    return Checkpoint(
        facts=[EarlierFact(fact, record.run_id) for fact in facts],
        seconds=record.wall_seconds,
        work=record.summary.get("work") or 0.0,
        steps=[Step(**{x: step[x] for x in names if x in step}) for step in record.steps],
    )
