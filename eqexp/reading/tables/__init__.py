"""Tables of labels: a `Layout` says how one is read, `guess` completes it, `readers` obey it."""
