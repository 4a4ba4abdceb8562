"""Masks and families of masks, held exactly. Nothing here imports Numba."""
