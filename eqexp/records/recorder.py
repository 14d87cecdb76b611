"""Keeps a run's record up to date on disk as the method's events arrive."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path

from eqexp._util import clock
from eqexp._util.atomic_write import why_not_written
from eqexp._util.workspace import Workspace
from eqexp.errors import EqexpError
from eqexp.facts import Colored, Fact, Refuted, fact_to_json, lower_bound, with_proof
from eqexp.methods.ledger.events import (
    Bounds,
    Declined,
    Event,
    Notice,
    ProgramLog,
    Replayed,
    Replaying,
    SolverLog,
    Spent,
    Step,
    Summary,
    Worked,
)
from eqexp.records.journal import HEARTBEAT_SECONDS, Journal, rescue, where_it_is
from eqexp.records.proofs import save_proof
from eqexp.records.record import Json, RunRecord, encode, now, write_record
from eqexp.records.store import Warn, record_path
from eqexp.records.trust import StoredVerdict, Trust, fact_digest, fact_digests, run_digest

_REST_PER_WRITE = 20  # a rewrite is followed by so many times its length without one


class Recorder:
    """Writes a run's events into its record.

    A fact goes to the journal at once, and to the record as soon as rewriting it is cheap. Given
    the record of an interrupted run, the recorder continues that run and its clock.
    """

    def __init__(self, workspace: Workspace, record: RunRecord, warn: Warn) -> None:
        self.record = record
        self._path = record_path(workspace, record.run_id)
        self._logs = workspace.logs / record.run_id
        self._proofs, self._warn = workspace.proofs, warn
        self._facts = [encode(fact) for fact in record.facts]  # each is encoded once
        self._digests = fact_digests(record)
        self._without_proof: dict[str, str] = {}  # the digest stored in place of a fact's own
        self._trust = Trust(workspace).established()
        self._started: float | None = None
        self._stopped: float | None = None
        self._seconds_before = record.wall_seconds
        self.spent = float(record.summary.get("work") or 0)  # the work so far
        self._work = self.spent  # the work at the last fact
        self._origin: dict[str, str] = {}  # of the next fact
        self._changed = self._warned = False
        self._next_write = self._next_beat = 0.0
        if record.status == "interrupted":
            _reopen(record)
        self._journal = Journal(workspace, record.run_id)
        try:
            self._write()
        except OSError:
            self._journal.close()
            raise

    @property
    def seconds(self) -> float:
        """The time on the run's clock."""
        if self._started is None:
            return self._seconds_before
        return self._seconds_before + (self._stopped or clock.now()) - self._started

    def start_clock(self) -> None:
        """Start the run's clock, once its graph is read and its kernels are compiled."""
        self._started = clock.now()

    def add(self, event: Event) -> None:
        """Enter one event of the method into the record."""
        record = self.record
        match event:
            case Colored() | Refuted():
                record.add_fact(self._with_proof_saved(event), self.seconds)
                record.facts[-1] |= {"work": self._work, **self._origin}
                self._facts.append(encode(record.facts[-1]))
                self._digests.append(fact_digest(record, record.facts[-1]))
                with self._surviving_a_full_disk():
                    self._journal.append(self._facts[-1])
                    if isinstance(event, Refuted) and event.proof is not None:
                        self._trust.lift(record.fingerprint, self._digests[-1:])
            case Replaying():
                self._stopped = clock.now()
            case Replayed(fact, flaw):
                self._add_verdict(fact, flaw)
            case Bounds(lb, ub):
                if record.progress and (lb, ub) == _bounds_of(record.progress[-1]):
                    return  # a requeued run begins with those that it had
                record.lb, record.ub = lb, ub
                record.progress.append(
                    {"seconds": round(self.seconds, 3), "work": self._work, "lb": lb, "ub": ub}
                )
            case Worked(work, from_run):
                self._origin = {"from_run": from_run} if from_run else {}
                self._work = round(work, 6)
            case Spent(work):
                self.spent = work
                return
            case Step():
                self._add_step(event)
            case Summary(values):
                record.summary |= values
            case Declined(technique, reason):
                record.declined[technique] = reason
            case Notice(text):
                if not (record.requeues and text in record.notices):
                    record.notices.append(text)
            case SolverLog(index, text):
                self.log(f"step-{index}.log", text)
                return
            case ProgramLog(text):
                self.log("program.log", text)
                return
        self._changed = True

    def log(self, name: str, text: str) -> None:
        """Append text to one of the run's log files."""
        with self._surviving_a_full_disk():
            self._logs.mkdir(parents=True, exist_ok=True)
            with (self._logs / name).open("a", encoding="utf-8", errors="replace") as file:
                file.write(text)

    def tick(self) -> None:
        """Rewrite the record and write a heartbeat, if either is due. Call this often."""
        moment = clock.now()
        if self._changed and moment >= self._next_write:
            with self._surviving_a_full_disk():
                self._write()
        if moment >= self._next_beat:
            self._next_beat = moment + HEARTBEAT_SECONDS
            with suppress(OSError):
                self._journal.beat(self.seconds, max(self._work, self.spent))

    def finish(self, status: str, error: str | None) -> None:
        """Write the final record.

        Raises:
            EqexpError: If it cannot be written. The message says where a copy was saved.
        """
        record = self.record
        record.status, record.error, record.ended_at = status, error, now()
        if "repeatable" not in record.summary:  # the method did not come to its end
            why = "the time limit came first" if status == "time_limit" else f"it ended as {status}"
            work = max(self._work, self.spent)
            record.summary |= {"work": work, "repeatable": False, "why_not_repeatable": why}
        for step in record.steps:
            if step["status"] == "running":
                step |= {"status": status, "ended_at": record.ended_at}
        try:
            self._write()
        except OSError as trouble:
            rescued = rescue(record)
            self._journal.close(keep=True)
            kept = where_it_is(rescued) if rescued else "only what was written before is kept"
            raise EqexpError(
                f"the end of run {record.run_id} could not be recorded in {self._path}:"
                f" {trouble.strerror}; {kept}"
            ) from trouble
        self._journal.close()

    def _with_proof_saved(self, fact: Fact) -> Fact:
        if isinstance(fact, Refuted) and fact.proof is not None:
            try:
                save_proof(self._proofs, fact.proof)
            except OSError as trouble:
                why = f"its proof could not be stored: {trouble.strerror}"
                stored = with_proof(replace(fact, proof=None), why)
                self._without_proof[self._digest(fact)] = self._digest(stored)
                return stored
        return fact

    def _digest(self, fact: Fact) -> str:
        return fact_digest(self.record, fact_to_json(fact))

    def _add_verdict(self, fact: Refuted, flaw: str | None) -> None:
        digest = self._digest(fact)
        if flaw and (stored := self._without_proof.get(digest, digest)) in self._digests:
            self._drop_fact(self._digests.index(stored))
        stored_verdict = StoredVerdict("failed", flaw) if flaw else StoredVerdict("checked")
        with self._surviving_a_full_disk():
            self._trust.store(self.record.fingerprint, {digest: stored_verdict})

    def _drop_fact(self, index: int) -> None:
        """Take a false fact out of the record, with the lower bounds that rested on it."""
        record = self.record
        del record.facts[index], self._facts[index], self._digests[index]
        facts, start = record.parsed_facts(), record.settings.get("published_lb") or 1
        for entry in record.progress:
            found = sum(fact["seconds"] <= entry["seconds"] for fact in record.facts)
            record.lb = entry["lb"] = min(entry["lb"], lower_bound(facts[:found], start))

    def _add_step(self, step: Step) -> None:
        steps = self.record.steps
        entry = next((known for known in steps if known["index"] == step.index), None)
        if entry is None:
            steps.append(entry := {"started_at": now(), "ended_at": None})
            if self.record.requeues:  # the date no longer tells the time on the run's clock
                entry["seconds"] = round(self.seconds, 3)
        entry |= asdict(step)
        if step.status != "running":
            entry["ended_at"] = now()

    def _write(self) -> None:
        began = clock.now()
        self.record.wall_seconds = round(self.seconds, 3)
        self.record.seal = self._trust.seal(run_digest(self.record, self._digests))
        try:
            write_record(self.record, self._path, self._facts)
        finally:
            self._next_write = began + _REST_PER_WRITE * (clock.now() - began)
        self._changed = False

    @contextmanager
    def _surviving_a_full_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as trouble:
            if not self._warned:
                self._warned = True
                path = Path(trouble.filename or self._path.parent.parent)
                why = why_not_written(path, trouble)
                self._warn(f"cannot write to {path}: {why}; the run goes on and tries again")


def _bounds_of(entry: Json) -> tuple[int, int]:
    return entry["lb"], entry["ub"]


def _reopen(record: RunRecord) -> None:
    for step in record.steps:
        if step["status"] == "running":  # its process died
            step |= {"status": "interrupted", "ended_at": record.ended_at}
        if step["status"] == "interrupted" and step["solve_seconds"] is None:
            began, ended = (datetime.fromisoformat(step[f"{x}_at"]) for x in ("started", "ended"))
            seconds = (ended - began).total_seconds() - (step["build_seconds"] or 0)
            step["solve_seconds"] = max(0.0, seconds)
    for key in ("repeatable", "why_not_repeatable", "timed_out", "out_of_work"):
        record.summary.pop(key, None)
    record.summary["requeues"] = record.requeues + 1
    record.notices.append(
        f"it was requeued after {record.wall_seconds:,.1f} s, and went on from its facts"
    )
    record.status, record.error, record.ended_at = "running", None, None
