"""Products, polytopes and linear programs, for the joint spectral radius."""
