"""The methods of a run. Each adds facts to a ledger until its deadline."""
