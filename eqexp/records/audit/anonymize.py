"""Taking the names of machines, users and folders out of what leaves the workspace."""

import getpass
import re
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from eqexp._util.dotted_keys import dotted_items
from eqexp.records.record import RunRecord
from eqexp.solvers.credentials import HIDDEN, redacted

_PART = r"""[^\s/'",:;)\]]+"""
_PATH = re.compile(rf"(?<![\w/.)\]}}!])(?!/dev/)(?:~|\.\.?|(?<=:)//+)?(?:/{_PART})+/({_PART})/?")
_QUOTED_PATH = re.compile(r"""(?<=File ")/[^"\n]*/""")  # in a traceback it may have spaces
_LOGIN = re.compile(r"(?<=://)[^\s/]*@")
_ADDRESS = re.compile(r"(?<![\w.+-])[\w.+-]+@[A-Za-z][\w-]*(?:\.[\w-]+)+")
_SERVER = re.compile(r"server$|host$|manager$|router$|workerpool$", re.IGNORECASE)
_SECRET_IN_CODE = re.compile(
    r"""(?i)((?:secret|passw|token|access_?id|api_?key|licen[cs]e_?id)\w*(?:['"]\]?)?\s*[:=,]\s*)"""
    r"""(['"])[^'"\n]{4,}\2"""
)
_COMMENT_OR_STRING = re.compile(
    r"(?P<prose>#.*|'''[\s\S]*?'''|\"\"\"[\s\S]*?\"\"\")"
    r"""|'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*\""""
)


class Anonymizer:
    """Shortens each path to its last part, and hides hosts, users, addresses and secrets.

    Args:
        records: The runs whose machines and folders are to be hidden, besides this one's.
        folders: Further folders. Only a known folder is recognized if its name has spaces.
    """

    def __init__(self, records: Sequence[RunRecord], folders: Iterable[Path] = ()) -> None:
        known = {*map(str, folders), str(Path.home()), str(Path.cwd())}
        names = {socket.gethostname(), *(record.host for record in records)}
        for key, text in _texts_in(records):
            if _SERVER.search(key):
                names.update(re.split(r"[\s,]+", text))
            elif _is_path(text):
                known.add(str(PurePath(text).parent))
        names |= {name.partition(":")[0] for name in names}  # without the port
        names |= {name.partition(".")[0] for name in names if name[:1].isalpha()}  # or the domain
        names.add(Path.home().name)
        with suppress(OSError, KeyError):  # a container's user may have no name
            names.add(getpass.getuser())
        # These name nobody here: the root of a search tree, and a graph such as anna.
        names -= {"", "root", *(record.instance for record in records)}
        self._names = re.compile(rf"(?<![^\W_]){_any_of(names)}(?![^\W_])")
        self._folders = re.compile(rf"(?<![\w.]){_any_of(known - {'/', '~'})}(?![\w.-])")
        self._short: dict[str, str] = {}

    def record(self, record: RunRecord) -> RunRecord:
        """Return the record without a seal. Its claims, evidence, figures and times are kept."""
        config = self._value(record.config)
        if isinstance(instance := record.config.get("instance"), str):
            config["instance"] = PurePath(instance).name
        summary = self._value(record.summary)
        if "params" in summary:
            summary["params"] = redacted(summary["params"], {})
        return replace(
            record,
            host="",
            mlflow_run_id=None,
            seal=None,
            name=self.prose(record.name),
            error=record.error and self.prose(record.error),
            config=config,
            settings=self._value(record.settings),
            summary=summary,
            steps=self._value(record.steps),
            notices=[self.prose(str(notice)) for notice in record.notices],
            declined={name: self.prose(str(why)) for name, why in record.declined.items()},
            facts=[self._fact(fact) for fact in record.facts],
        )

    def prose(self, text: str) -> str:
        """Return a message, a log or a command."""
        return self._names.sub(HIDDEN, _ADDRESS.sub(HIDDEN, self._without_paths(text)))

    def code(self, source: str) -> str:
        """Return Python source in which only comments and strings have changed."""

        def clean(found: re.Match[str]) -> str:
            return self.prose(found[0]) if found["prose"] else self._without_paths(found[0])

        return _SECRET_IN_CODE.sub(rf"\1\2{HIDDEN}\2", _COMMENT_OR_STRING.sub(clean, source))

    def _without_paths(self, text: str) -> str:
        if "/" not in text:
            return text
        text = self._folders.sub(self._plain_folder, _QUOTED_PATH.sub("", text))
        return _PATH.sub(r"\1", _LOGIN.sub(f"{HIDDEN}@", text))

    def _plain_folder(self, found: re.Match[str]) -> str:
        """Return a path that `_PATH` matches, with the folder's own name if that is harmless."""
        name = PurePath(found[0]).name
        is_plain = re.fullmatch(r"[\w.-]+", name) and not self._names.search(name)
        return f"/a/{name if is_plain else 'folder'}"

    def _fact(self, fact: dict[str, Any]) -> dict[str, Any]:
        why = fact.get("why_uncertified")
        return fact | {"why_uncertified": self.prose(str(why))} if why else fact

    def _value(self, value: Any, key: str = "") -> Any:
        """A name is not looked for in a setting, which may be `max` or `gurobi` by chance."""
        if isinstance(value, dict):
            return {name: self._value(item, name) for name, item in value.items()}
        if isinstance(value, list):
            return [self._value(item, key) for item in value]
        if not isinstance(value, str):
            return value
        if _SERVER.search(key):
            return HIDDEN
        if key in ("error", "experiment_name", "why_not_repeatable"):
            return self.prose(value)
        return self._shortened(value) if _is_path(value) else self._without_paths(value)

    def _shortened(self, path: str) -> str:
        """Different paths stay different, since a sweep may have varied them."""
        if path not in self._short:
            name = self.prose(PurePath(path).name)
            is_taken = name in self._short.values()
            self._short[path] = f"{len(self._short)}/{name}" if is_taken else name
        return self._short[path]


def _texts_in(records: Sequence[RunRecord]) -> Iterator[tuple[str, str]]:
    """Yield the keys and texts of the configs, and of the parameters that solvers received."""
    for record in records:
        received = (step.get("solver_params") or {} for step in record.steps)
        for values in (record.config, *received):
            yield from ((key, x) for key, x in dotted_items(values) if isinstance(x, str))


def _is_path(text: str) -> bool:
    return text.startswith(("/", "~/")) and len(text) > 1


def _any_of(texts: Iterable[str]) -> str:
    """Return a pattern for the longest of the texts that fits."""
    return f"(?:{'|'.join(map(re.escape, sorted(texts, key=len, reverse=True))) or '(?!)'})"
