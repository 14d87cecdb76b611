"""The HTML pages of `eqexp report`, with their templates, style and scripts."""
