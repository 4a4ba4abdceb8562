"""Certificates and their verifier, in exact and ball arithmetic.

Start reading at `verify.py`. This package imports neither the kernels nor the analysis.
"""
