"""What the solvers need besides their own files: parameters, credentials and licenses."""
