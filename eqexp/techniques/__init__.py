"""The members of `method=auto`, grouped by what they work on."""
