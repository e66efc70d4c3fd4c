"""Replacements for scikit-learn's spectral estimators and functions. They need scikit-learn."""

from ..errors import StackError

try:
    from sklearn.utils.validation import validate_data as _new_in_1_6  # noqa: F401
except ImportError as error:
    raise StackError(
        f"the estimators need scikit-learn 1.6 or later ({error}). Run: pip install -U scikit-learn"
    ) from error

from .clustering import SpectralClustering, spectral_clustering
from .embedding import SpectralEmbedding, spectral_embedding

__all__ = ["SpectralClustering", "SpectralEmbedding", "spectral_clustering", "spectral_embedding"]
