"""The thin layer: early exits, choice of kernel, verdicts, exponents and certificates.

Kernels are imported where they are first needed, so that the early exits load no Numba.
"""
