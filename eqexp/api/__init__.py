"""The Python functions. Like the commands, they make jobs, and hand them to `running/`.

- `single` has those for one graph, and `sweep` that for a grid of settings.
- `reading` has `read_graph`.
- `arguments` makes a job and an instance of what a caller gives.
- `recording` runs a job with a record, while `progress` shows a bar.
"""
