"""A coloring as a CSV table, under the user's own labels."""

import csv
import io
from collections.abc import Sequence


def coloring_csv(labels: Sequence[str], colors: Sequence[int]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([("vertex", "color"), *zip(labels, colors, strict=True)])
    return text.getvalue()
