# The partial-ordering model of the ordinary chromatic number, a lower bound.
name: pop
