"""What a workspace knows besides its runs: published bounds, suites, and names of graphs."""
