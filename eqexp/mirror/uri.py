"""MLFLOW_TRACKING_URI, and keeping its password out of everything that is shown."""

import functools
import logging
import os
import re
from typing import Any, NamedTuple
from urllib.parse import quote, quote_plus, unquote, unquote_plus, urlsplit

from eqexp.errors import EqexpError

_HIDDEN = "(hidden)"
_SECRET_PARAMETER = re.compile(
    r"[?&;\s][\w.-]*(?:pass|pwd|secret|token|key|credential|sig|odbc_connect)[\w.-]*=", re.I
)


class _Parts(NamedTuple):
    """Split as it was meant, which a URL parser does not do if a password is not encoded."""

    scheme: str  # with its ://
    login: str  # user:password
    place: str
    rest: str  # from the value of the first secret parameter, which may hold an & itself


def chosen_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def server_uri() -> str | None:
    uri = chosen_uri()
    return uri if uri and uri.strip().lower().startswith(("http:", "https:")) else None


def public_uri() -> str:
    """Without the login and the secret parameters. It is empty for the workspace's own store."""
    parts = _parts()
    return parts.scheme + parts.place


def check_uri() -> None:
    """Refuse what would be misread, or a piece of the password is looked up as a host."""
    parts, uri = _parts(), chosen_uri() or ""
    if not parts.scheme or _is_a_path(parts.scheme):
        return
    try:
        urlsplit(uri)
    except ValueError:
        is_misread = bool(parts.login or parts.rest)
    else:
        if server_uri():
            is_misread = bool(re.search(r"[/?#\\]", parts.login))
        else:  # for SQLAlchemy, a login ends at the first @ after a colon
            login = re.match(r"([^:/]*(?::[^@]*)?)@", uri.removeprefix(parts.scheme))
            is_misread = (login[1] if login else "") != parts.login
    if is_misread:
        raise EqexpError(
            "MLFLOW_TRACKING_URI would be misread; percent-encode the special characters of its"
            " password, such as %40 for @ and %2F for /"
        )


def without_passwords(text: str) -> str:
    """A library's message, which may quote the password whole or in pieces, encoded or not."""
    parts = _parts()
    user, _, password = parts.login.partition(":")
    secrets = {password or user, parts.rest}  # a login without a password is a token
    secrets |= {decode(secret) for secret in secrets for decode in (unquote, unquote_plus)}
    secrets |= {piece for secret in secrets for piece in re.findall(r"[a-zA-Z0-9]+", secret)}
    secrets |= {
        spelling
        for secret in secrets
        for encoded in (quote(secret, "", errors="replace"), quote_plus(secret, errors="replace"))
        for spelling in (encoded, encoded.replace("%", "%%"), repr(secret)[1:-1])
    }
    patterns = [
        re.escape(secret) if len(secret) > 3 else rf"(?<!\w){re.escape(secret)}(?!\w)"
        for secret in sorted(filter(None, secrets), key=len, reverse=True)
    ]
    text = re.sub(r"//[^/\s]*@", "//", text.replace(f"//{parts.login}@", "//"))
    return re.sub("|".join(patterns), _HIDDEN, text, flags=re.I) if patterns else text


@functools.cache
def keep_passwords_out_of_logs() -> None:
    """MLflow and the libraries below it log addresses, and in a job Hydra saves what they log."""
    make_record = logging.getLogRecordFactory()

    def make_clean_record(*arguments: Any, **options: Any) -> logging.LogRecord:
        record = make_record(*arguments, **options)
        if (record.name or "").startswith(("mlflow", "urllib3", "sqlalchemy", "alembic")):
            record.msg, record.args = without_passwords(record.getMessage()), ()
            if record.exc_info:
                trace = logging.Formatter().formatException(record.exc_info)
                record.exc_info, record.exc_text = None, without_passwords(trace)
        return record

    logging.setLogRecordFactory(make_clean_record)


def has_password() -> bool:
    return public_uri() != (chosen_uri() or "")


def _parts() -> _Parts:
    uri = chosen_uri() or ""
    scheme = found[0] if (found := re.match(r"\s*[\w+.:-]*://", uri)) else ""
    head, rest = uri.removeprefix(scheme), ""
    # In user:password@host, what looks like a parameter is a piece of the password.
    login_first = re.match(r"[^:/?[]*:(?!\d+(?:[/?,]|$))[^@]*@", head)
    if secret := _SECRET_PARAMETER.search(head, login_first.end() if login_first else 0):
        head, rest = head[: secret.start()], head[secret.end() :]
    if _is_a_path(scheme) or (head.startswith("/") and ":" not in head):
        return _Parts(scheme, "", head, rest)
    # The login ends at the last @, but for one in the query, as in ?user=me@lab.
    query = re.search(r"(?:^[^:@]*|@[^@]*)(\?[\w.-]+=)", head)
    login = head[: query.start(1) if query else None].rpartition("@")[0]
    if not scheme and ":" not in login:  # a folder with an @ in its name
        login = ""
    return _Parts(scheme, login, head.removeprefix(f"{login}@"), rest)


def _is_a_path(scheme: str) -> bool:
    return scheme in ("sqlite://", "file://")
