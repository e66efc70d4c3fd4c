"""Every private name of scikit-learn's that the estimators use. tests/test_borrowed.py fails when one moves."""

from __future__ import annotations

from typing import Any

import sklearn.cluster
import sklearn.manifold

from ..errors import StackError

try:
    from sklearn.cluster._spectral import cluster_qr as cluster_qr
    from sklearn.cluster._spectral import discretize as discretize
    from sklearn.utils._param_validation import Interval as Interval
    from sklearn.utils._param_validation import StrOptions as StrOptions
    from sklearn.utils._param_validation import validate_parameter_constraints

    CLUSTERING_RULES = sklearn.cluster.SpectralClustering._parameter_constraints
    EMBEDDING_RULES = sklearn.manifold.SpectralEmbedding._parameter_constraints
except (ImportError, AttributeError) as error:
    raise StackError(
        f"scikit-learn {sklearn.__version__} has moved a name that the estimators use ({error}). "
        "Update isira_mpi, or install an earlier scikit-learn"
    ) from error


def check_parameters(rules: dict[str, Any], parameters: dict[str, Any], caller: str) -> None:
    """Raises what scikit-learn would."""
    validate_parameter_constraints(rules, parameters, caller_name=caller)
