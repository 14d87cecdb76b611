"""Where files live: the workspace with a user's runs, and the data that ships with eqexp."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from eqexp.errors import InputError


@dataclass(frozen=True)
class Workspace:
    """Names the places in a workspace. Whoever writes to one creates it."""

    root: Path

    @classmethod
    def find(cls, home: str | os.PathLike[str] | None = None) -> Workspace:
        """Return `home`, or EQEXP_HOME, or the nearest workspace upward, or the current folder."""
        if chosen := home or os.environ.get("EQEXP_HOME"):
            root = Path(chosen).expanduser().resolve()
            if root.exists() and not root.is_dir():
                raise InputError(f"the workspace {root} is not a folder")
            return cls(root)
        here = Path.cwd()
        candidates = (cls(folder) for folder in (here, *here.parents))
        return next((found for found in candidates if found.exists()), cls(here))

    def exists(self) -> bool:
        """Return whether the root already is a workspace."""
        # Other MLflow projects have an mlruns/ too, so that name alone is not enough.
        return self.records.is_dir() or all(
            folder.is_dir() for folder in (self.mlruns, self.analysis, self.instances)
        )

    @property
    def mlruns(self) -> Path:
        """The folder with everything that runs write."""
        return self.root / "mlruns"

    @property
    def records(self) -> Path:
        """One JSON record for each run."""
        return self.mlruns / "records"

    @property
    def graphs(self) -> Path:
        """A copy of each graph that was run, by its fingerprint."""
        return self.mlruns / "graphs"

    @property
    def names(self) -> Path:
        """The names and labels of the stored graphs that came without a run."""
        return self.mlruns / "names"

    @property
    def references(self) -> Path:
        """The published bounds that were imported or merged."""
        return self.mlruns / "references"

    @property
    def cache(self) -> Path:
        """What eqexp can derive again."""
        return self.mlruns / "cache"

    @property
    def proofs(self) -> Path:
        """The proof files that certificates name."""
        return self.mlruns / "proofs"

    @property
    def logs(self) -> Path:
        """Solver logs, in one folder per run."""
        return self.mlruns / "logs"

    @property
    def running(self) -> Path:
        """The journals of the runs that have not ended."""
        return self.mlruns / "running"

    @property
    def sweeps(self) -> Path:
        """A list of runs for each sweep, and a folder for what its launcher and jobs write."""
        return self.mlruns / "sweeps"

    @property
    def outputs(self) -> Path:
        """Hydra's output folders of single runs, where one was asked for and not named."""
        return self.mlruns / "outputs"

    @property
    def conf(self) -> Path:
        """The user's own experiments and other config files."""
        return self.root / "conf"

    @property
    def instances(self) -> Path:
        """Fetched graphs, and the user's own."""
        return self.root / "instances"

    @property
    def suites(self) -> Path:
        """The user's suites: NAME.txt lists the graphs of one."""
        return self.instances / "suites"

    @property
    def analysis(self) -> Path:
        """The database and the reports."""
        return self.root / "analysis"

    @property
    def database(self) -> Path:
        """The DuckDB file for other tools."""
        return self.analysis / "results.duckdb"


def bundled(name: str) -> Path:
    """Return the shipped folder "conf", "instances" or "analysis", in a wheel or a checkout."""
    package = Path(__file__).resolve().parent.parent
    packed = package / "_bundled"
    return (packed if packed.is_dir() else package.parent) / name
