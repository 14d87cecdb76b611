# Decide each p, with one vertex standing for each class.
name: representatives
