"""`method=auto`: many techniques side by side."""
