"""How Numba is driven: compiling, the cache, threads and vectors. No mathematics is here."""
