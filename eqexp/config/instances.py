"""The graphs of a command, from its command line, its sweeper's params or its config files."""

from omegaconf import DictConfig, OmegaConf, open_dict

from eqexp.config.composer import Composer, own_keys
from eqexp.config.master import raw
from eqexp.config.overrides import as_text, literal
from eqexp.config.request import SELECTORS, Request
from eqexp.config.selection import expand, is_template, split_instances, suite_names
from eqexp.errors import InputError


def settle_instances(request: Request, master: DictConfig, composer: Composer) -> list[str]:
    """As config values. They go into `master.instance` and out of the sweeper's params.

    A sweeper varies only the settings, and each of its trials takes all the graphs.
    """
    params = raw(master)["sweeper"].get("params") or {}
    in_sweeper = {key: str(params[key]) for key in SELECTORS if key in params}
    for key in in_sweeper:
        del master.hydra.sweeper.params[key]
    selectors = request.split()[0] or in_sweeper or _configured(master)
    if "instance" in selectors:
        given = split_instances(selectors["instance"])
        names = [name for each in given for name in _select(each, master, composer)]
    else:
        names = suite_names(_resolved(selectors["suite"], master, composer))
    names = list(dict.fromkeys(names))
    with open_dict(master):
        master.instance = names if len(names) > 1 else names[0]
    return names


def _configured(master: DictConfig) -> dict[str, str]:
    config = own_keys(master, resolve=False)
    for key in SELECTORS:
        if config.get(key) is not None:
            return {key: as_text(config[key])}
    raise InputError("name a graph, as in instance=queen6_6, or sweep a suite: -m suite=paper")


def _select(given: str, master: DictConfig, composer: Composer) -> list[str]:
    """An interpolation that names one graph is left for each job: it may differ between them."""
    notify = composer.notices.append
    if not is_template(given):
        return [literal(name) for name in expand(given, notify)]
    try:
        text = _resolved(given, master, composer)
    except InputError:  # it may need the job, as ${hydra:job.num} does
        return [given]
    names = [name for part in split_instances(text) for name in expand(part, notify)]
    return [given] if names == [text] else [literal(name) for name in names]


def _resolved(template: str, master: DictConfig, composer: Composer) -> str:
    with composer.one_line_errors():
        return as_text(OmegaConf.create({"value": template}, parent=master).value)
