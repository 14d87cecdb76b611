"""The graphs that `instance=` and `suite=` select, on the command line or in a config file.

Hydra's grammar rejects many file names and reads `125.10` as a number, so it never sees these.
"""

import fnmatch
import glob
import os
import re
from collections.abc import Callable
from pathlib import Path

from omegaconf import DictConfig, OmegaConf, open_dict

from eqexp.errors import InputError
from eqexp.graphs import catalog
from eqexp.records.references.suites import suite_addresses
from eqexp.sweeps.config.composer import Composer, own_keys
from eqexp.sweeps.config.overrides import QUOTED, as_text, literal
from eqexp.sweeps.config.request import SELECTORS, Request, raw


def select_instances(request: Request, master: DictConfig, composer: Composer) -> list[str]:
    """Return the command's graphs as config values, and put them into `master.instance`.

    They are taken out of the sweeper's params: a sweeper varies only the settings, and each of its
    trials takes all the graphs.

    Raises:
        InputError: If no graph is named, or a folder, a pattern or a suite has none.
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
        suites = _resolved(selectors["suite"], master, composer).split(",")
        found = (suite_addresses(request.workspace, suite.strip()) for suite in suites)
        names = [literal(address) for addresses in found for address in addresses]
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


def split_instances(text: str) -> list[str]:
    """Split at commas, but for those inside quotes or inside the name of an existing file.

    >>> split_instances("anna,'a,b.col'")
    ['anna', 'a,b.col']
    """
    if not _exists(text) and (listed := re.fullmatch(r"choice\((.*)\)|\[(.*)\]", text)):
        text = listed[1] or listed[2] or ""
    pieces = re.findall(rf"(?:^|,)(\s*(?:{QUOTED})\s*(?=,|$)|(?:\\.|\$\{{[^}}]*\}}|[^,])*)", text)
    names = []
    while pieces:
        longest_first = range(len(pieces), 1, -1)
        count = next((k for k in longest_first if _exists(",".join(pieces[:k]))), 1)
        names.append(_unquote(",".join(pieces[:count])))
        pieces = pieces[count:]
    if not all(names):
        raise InputError("instance= needs a catalog name or a path")
    return names


def is_template(name: str) -> bool:
    """Return whether a name holds an interpolation, such as ${seed}, and is no file's odd name."""
    return "${" in name and not _exists(name)


def expand(name: str, notify: Callable[[str], None] | None = None) -> list[str]:
    """Return the graphs of a folder or of a file with several, or all that match a pattern.

    Any other name is returned as it is. `notify` hears of a folder's files that are left out.
    """
    return [member for match in _matches(name, notify) for member in _members(match)]


def _members(name: str) -> list[str]:
    if not os.path.isfile(name):  # noqa: PTH113
        return [name]
    from eqexp.formats.read import collection

    count = len(collection(Path(name)))
    return [f"{name}#{k}" for k in range(1, count + 1)] if count > 1 else [name]


def _matches(name: str, notify: Callable[[str], None] | None) -> list[str]:
    from eqexp.formats.files import graph_files

    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises on "~typo")
    if _exists(name):
        if not path.is_dir():
            return [str(path) if name.startswith("~") else name]
        if catalog.by_name(name):
            return [name]
        if not (files := graph_files(path, notify)):
            raise InputError(f"the folder {name} holds no graph files")
        return [str(file) for file in files]
    if not re.search(r"[*?]", name):
        return [name]
    matches = sorted(filter(os.path.isfile, glob.glob(str(path)))) or [  # noqa: PTH207
        entry.name
        for entry in catalog.entries()
        if fnmatch.fnmatchcase(entry.name.lower(), name.lower())
    ]
    if not matches:
        raise InputError(f"no file and no catalog name matches {name!r}")
    return matches


def _exists(name: str) -> bool:
    return os.path.exists(os.path.expanduser(name))  # noqa: PTH110, PTH111 (these never raise)


def _unquote(piece: str) -> str:
    if _exists(piece):
        return piece
    piece = piece.strip()
    if re.fullmatch(QUOTED, piece):
        piece = piece[1:-1]
    return re.sub(r"""\\([ ,=()\[\]{}:'"])""", r"\1", piece)
