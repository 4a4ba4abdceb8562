"""Whether this Numba has the private parts that we use. Each use has a public way round."""

import pkgutil


def present(module: str, *names: str) -> bool:
    """Whether a module of `numba.core` has all these attributes, which may be dotted."""
    try:
        for name in names:
            pkgutil.resolve_name(f"numba.core.{module}:{name}")
    except (ImportError, AttributeError):
        return False
    return True
