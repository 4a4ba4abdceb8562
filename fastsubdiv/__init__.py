"""Proved convergence and smoothness of subdivision schemes and wavelets."""

__version__ = "0.1.0"

from fastsubdiv import schemes
from fastsubdiv.analysis.convergence import check
from fastsubdiv.analysis.exponents import Exponent, holder, sobolev
from fastsubdiv.analysis.norms import iterated_symbol, norms, phase_norms
from fastsubdiv.analysis.refinement import refine
from fastsubdiv.analysis.results import Result
from fastsubdiv.analysis.smoothness import SmoothnessResult, smoothness
from fastsubdiv.analysis.verdicts import Reason, Verdict
from fastsubdiv.errors import LimitError, MaskError, MissingExtraError, PaperMethodWarning
from fastsubdiv.joint_radius import JointSpectralRadius, jsr
from fastsubdiv.kernels.runtime import forks as _forks  # noqa: F401  (it must see every fork)
from fastsubdiv.masks.family import Family
from fastsubdiv.masks.files import read_masks
from fastsubdiv.masks.mask import Mask
from fastsubdiv.plots.curves import plot_curve, plot_limit, plot_norms
from fastsubdiv.plots.wavelet_pairs import plot_wavelet
from fastsubdiv.proofs.verify import verify
from fastsubdiv.reports.comparison import Comparison
from fastsubdiv.reports.describe import describe
from fastsubdiv.reports.description import Description
from fastsubdiv.reports.family_ranges import FamilyReport
from fastsubdiv.sweeps.holder import holder_map
from fastsubdiv.sweeps.many import check_many
from fastsubdiv.sweeps.orders import SmoothnessMap, smoothness_map
from fastsubdiv.sweeps.outcomes import BatchResult
from fastsubdiv.sweeps.ranges import RangeResult, parameter_range
from fastsubdiv.sweeps.results import HolderMap, SweepResult, load
from fastsubdiv.sweeps.smoothest import Smoothest, smoothest
from fastsubdiv.sweeps.sweep import sweep

__all__ = [
    "BatchResult",
    "Comparison",
    "Description",
    "Exponent",
    "Family",
    "FamilyReport",
    "HolderMap",
    "JointSpectralRadius",
    "LimitError",
    "Mask",
    "MaskError",
    "MissingExtraError",
    "PaperMethodWarning",
    "RangeResult",
    "Reason",
    "Result",
    "Smoothest",
    "SmoothnessMap",
    "SmoothnessResult",
    "SweepResult",
    "Verdict",
    "check",
    "check_many",
    "describe",
    "holder",
    "holder_map",
    "iterated_symbol",
    "jsr",
    "load",
    "norms",
    "parameter_range",
    "phase_norms",
    "plot_curve",
    "plot_limit",
    "plot_norms",
    "plot_wavelet",
    "read_masks",
    "refine",
    "schemes",
    "smoothest",
    "smoothness",
    "smoothness_map",
    "sobolev",
    "sweep",
    "verify",
]
