"""Applying a scheme to data: along the axes, or on any lattice."""
