"""A progress bar in a terminal or a notebook. Elsewhere, as in a log, nothing is shown."""

import sys
import time
from html import escape
from typing import Any, Self

from rich.progress_bar import ProgressBar

from eqexp.cli.terminal import StatusLines

_SECONDS_BETWEEN_DRAWINGS = 0.25  # in a notebook


class Bar:
    """A bar and a line of text, in a `with` block.

    A notebook keeps its last state. There it appears only after `delay` seconds, so that a loop of
    short runs does not fill the page.
    """

    def __init__(self, delay: float = 0.0) -> None:
        self._lines = StatusLines()
        self._next_drawing = time.monotonic() + delay
        self._state = ("", 0.0)
        self._output: Any = None  # IPython's handle for it

    def __enter__(self) -> Self:
        self._lines.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.close()
        if self._output:
            self._draw_in_notebook()

    def show(self, text: str, fraction: float) -> None:
        """Set the text and the fraction that is done. This may be called often."""
        self._state = text, min(1.0, fraction)
        self._lines.show(text, bar=ProgressBar(1.0, fraction, width=60))
        if _is_in_notebook() and time.monotonic() >= self._next_drawing:
            self._next_drawing = time.monotonic() + _SECONDS_BETWEEN_DRAWINGS
            self._draw_in_notebook()

    def _draw_in_notebook(self) -> None:
        """As plain HTML: the bars of rich and tqdm need ipywidgets, which a notebook may lack."""
        text, fraction = self._state
        html = f'<progress value="{fraction:.3f}" max="1"></progress> {escape(text)}'
        content = {"text/html": html, "text/plain": f"{fraction:.0%} {text}"}
        if self._output:
            self._output.update(content, raw=True)
        else:
            self._output = sys.modules["IPython.display"].display(
                content, raw=True, display_id=True
            )


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")
