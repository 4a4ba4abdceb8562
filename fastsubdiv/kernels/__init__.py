"""Numba kernels: arrays in, arrays and status codes out. Importing a module here loads Numba."""
