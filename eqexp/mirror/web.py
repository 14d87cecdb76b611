"""MLflow's own web application, with two defaults set in its page. The server imports this."""

from typing import Any

# On a first visit MLflow opens a chat panel over a third of the table, and links lead to its pages
# for language models. Only the browser's storage changes that. What the user chose is kept.
_DEFAULTS = b"""<script>
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
</script>"""


def create_app() -> Any:
    from flask import Response, request
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app

    @pages.after_request
    def add_defaults(response: Response) -> Response:
        if request.path == "/" and response.status_code == 200:
            response.direct_passthrough = False
            response.set_data(response.get_data().replace(b"</head>", _DEFAULTS + b"</head>", 1))
        return response

    return app
