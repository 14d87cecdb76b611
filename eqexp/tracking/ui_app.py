"""MLflow's web application behind a token, with page.js in its page. The server imports this."""

import os
import secrets
from pathlib import Path

import flask
from mlflow import MlflowClient
from mlflow.server import app as pages
from mlflow.server.fastapi_app import app
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from eqexp.tracking.store import get_or_none
from eqexp.tracking.views import saved_state

_REFUSAL = (
    "Open the address that `eqexp ui` printed, with its token."
    " MLflow's client takes the token from MLFLOW_TRACKING_TOKEN.\n"
)
_SCRIPT = b"<script>" + Path(__file__).with_name("page.js").read_bytes() + b"</script>"


def create_app() -> ASGIApp:
    """Return the application, which lets in only whoever has MLFLOW_TRACKING_TOKEN."""
    client = MlflowClient(os.environ["MLFLOW_BACKEND_STORE_URI"])

    @pages.get("/saved-view")
    def saved_view() -> flask.Response:
        query = flask.request.args
        experiment = get_or_none(client.get_experiment, query["experiment"])
        state = saved_state(experiment, query["view"]) if experiment else ""
        return flask.Response(state, mimetype="application/json")

    @pages.after_request
    def add_script(response: flask.Response) -> flask.Response:
        if flask.request.path == "/" and response.status_code == 200:
            response.direct_passthrough = False
            response.set_data(response.get_data().replace(b"</head>", _SCRIPT + b"</head>", 1))
        return response

    return _behind_token(app, os.environ["MLFLOW_TRACKING_TOKEN"])


def _behind_token(app: ASGIApp, token: str) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        answer = None if scope["type"] == "lifespan" else _intercept(HTTPConnection(scope), token)
        await (answer or app)(scope, receive, send)

    return guarded


def _intercept(request: HTTPConnection, token: str) -> Response | None:
    """Return the answer that takes the place of MLflow's, or None to let the request in."""

    def is_token(text: str) -> bool:
        return secrets.compare_digest(text.encode(), token.encode())

    # A browser shares its cookies among the ports of a host, so each server needs its own name.
    cookie = f"eqexp-ui-{request.url.port}"
    if request.url.path == "/" and is_token(request.query_params.get("token", "")):
        redirect = RedirectResponse("./")  # the browser keeps the part after the #
        redirect.set_cookie(cookie, token, httponly=True, samesite="lax")
        return redirect
    if is_token(request.headers.get("authorization", "").removeprefix("Bearer ")):
        return None
    # The cookie also comes with the requests of a page on another port, which MLflow would allow.
    origin = request.headers.get("origin")
    is_own_page = origin is None or origin.partition("://")[2] == request.headers.get("host")
    if is_own_page and is_token(request.cookies.get(cookie, "")):
        return None
    return PlainTextResponse(_REFUSAL, 401, {"WWW-Authenticate": "Bearer"})
