"""The norms N_1, N_2, ... of all products, level by level."""
