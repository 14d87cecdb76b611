"""What the Numba kernels share: compilation options, bitsets, random numbers, orders."""
