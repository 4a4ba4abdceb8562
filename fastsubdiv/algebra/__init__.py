"""Exact and ball arithmetic on symbols. Nothing here searches or trusts a float."""
