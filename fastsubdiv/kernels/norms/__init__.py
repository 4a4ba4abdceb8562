"""The norms of all products of a level, and their rounding bound."""
