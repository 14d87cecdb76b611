"""Which value of a setting does better: runs are matched like with like, and then scored."""
