"""Color classes as whole sets: the LP over them, exact cover and decimation."""
