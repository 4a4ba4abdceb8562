"""Many masks at once: each stage settles some points, and passes on the rest."""
