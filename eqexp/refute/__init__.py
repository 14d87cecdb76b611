"""Ways of proving that a number of colors is too few."""
