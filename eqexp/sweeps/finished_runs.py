"""Finds the finished runs that a sweep need not repeat."""

import json
import mmap
import re
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

from eqexp._util.workspace import Workspace
from eqexp.records.audit.standing import Standings
from eqexp.records.migrations import has_failed
from eqexp.records.record import RunRecord
from eqexp.records.retractions import retracted
from eqexp.records.store import read_records, record_paths, run_id_of
from eqexp.running.identity import KEY_DIGITS, config_key
from eqexp.running.run import PreparedRun
from eqexp.running.signals import may_be_cut_short
from eqexp.settings.job import Job, with_techniques
from eqexp.settings.schema import Settings
from eqexp.sweeps.config.overrides import untyped_readings


class FinishedRuns:
    """Finds the runs that need no repeating. It sees the records that exist when it is made."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._paths: dict[str, list[Path]] = {}
        for path in record_paths(workspace):
            self._paths.setdefault(run_id_of(path)[-KEY_DIGITS:], []).append(path)

    @cached_property
    def standings(self) -> Standings:
        """How far each run of the workspace counts."""
        return Standings(self._workspace)

    def same_as(self, run: PreparedRun) -> RunRecord | None:
        """Return a finished run with the same graph and settings, or None."""
        fingerprint = run.instance.graph.fingerprint
        return self.for_job(fingerprint, run.job, run.settings, run.folder)

    def for_job(
        self, fingerprint: str, job: Job, settings: Settings, folder: Path | None = None
    ) -> RunRecord | None:
        """Return a finished run that makes the job needless, or None.

        If the job's objective is a bound, the run's facts must count, so that a sweeper never
        gets an unchecked bound.

        Args:
            fingerprint: Of the job's graph.
            job: The job. With `rerun=true` it has no such run.
            settings: The job's, with the published bounds filled in.
            folder: Where the job works, if not in the current folder.
        """
        if job.rerun:
            return None
        keys = self._equal_keys(fingerprint, job, settings, folder or Path())
        return self.find(*keys, checked=any(name != "wall_seconds" for name in job.objectives))

    def find(self, *keys: str, checked: bool = False) -> RunRecord | None:
        """Return the latest run with one of these config keys that ended well and is not retracted.

        With `checked`, its facts must count too.
        """

        def stands(record: RunRecord) -> bool:
            standing = self.standings.of(record)
            return standing.run == "ok" if checked else standing.figures_match_facts

        paths = [path for key in keys for path in self._paths.get(key[:KEY_DIGITS], ())]
        done = (
            record
            for record in read_records(paths, lambda _: None)  # the database names damaged ones
            if record.config_key in keys
            and record.status in ("finished", "time_limit")
            and not has_failed(record)
            and not may_be_cut_short(record)
            and record.run_id not in self._retracted
            and stands(record)
        )
        return max(done, key=lambda record: record.started_at, default=None)

    @cached_property
    def _retracted(self) -> set[str]:
        return retracted(self._workspace)

    @cached_property
    def _technique_orders(self) -> set[tuple[str, ...]]:
        return {_techniques_in(path) for paths in self._paths.values() for path in paths}

    def _equal_keys(self, fingerprint: str, job: Job, settings: Settings, folder: Path) -> set[str]:
        """Return the job's key, and those under which older records hold the same experiment.

        They have the techniques in the order given, and a label such as 2024 as a number.
        """
        label = job.config.get("experiment_name")
        labels = [label, *(_readings(label) if isinstance(label, str) else ())]
        orders = {settings.techniques}
        if job.config.get("techniques", "all") != "all":
            orders |= {x for x in self._technique_orders if set(x) == set(settings.techniques)}
        jobs = [replace(job, config=job.config | {"experiment_name": each}) for each in labels]
        return {
            config_key(fingerprint, labeled, with_techniques(settings, order), folder)
            for labeled in jobs
            for order in orders
        }


@cache
def _readings(label: str) -> tuple[object, ...]:
    return tuple(untyped_readings(label))


@cache
def _techniques_in(path: Path) -> tuple[str, ...]:
    """Return a record's techniques without parsing it all. A wrong answer only matches no key."""
    with (
        suppress(OSError, ValueError),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text,
    ):
        if listed := re.search(rb'"techniques":\s*(\[[^\]]*\])', text):
            return tuple(map(str, json.loads(listed[1])))
    return ()
