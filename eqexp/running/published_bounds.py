"""Looking up the start bounds that the `bounds` setting names."""

from dataclasses import replace

from eqexp._util.workspace import Workspace
from eqexp.graphs.literature import published_bounds
from eqexp.methods.settings import Settings


def with_published_bounds(settings: Settings, fingerprint: str, workspace: Workspace) -> Settings:
    if settings.bounds == "best":
        from eqexp.results.best import best_bounds

        lb, ub = best_bounds(workspace, fingerprint)
    elif settings.bounds == "paper":
        lb, ub = published_bounds(fingerprint, "paper")
    elif settings.bounds == "literature":
        lb, ub = published_bounds(fingerprint, "literature")
    else:
        return settings
    return replace(settings, published_lb=lb, published_ub=ub)
