"""The joint spectral radius: products bound it from below, and polytopes from above."""
