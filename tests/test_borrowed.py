"""The private names of scikit-learn's that the estimators use. This file must load even when the estimators cannot."""

import ast
import functools
import importlib
import re

import numpy as np
import pytest
import sklearn
from support import ROOT

BORROWED = (
    "sklearn.cluster._spectral:cluster_qr",
    "sklearn.cluster._spectral:discretize",
    "sklearn.utils._param_validation:Interval",
    "sklearn.utils._param_validation:StrOptions",
    "sklearn.utils._param_validation:validate_parameter_constraints",
    "sklearn.cluster:SpectralClustering._parameter_constraints",
    "sklearn.manifold:SpectralEmbedding._parameter_constraints",
)


@pytest.mark.parametrize("name", BORROWED)
def test_a_private_name_is_still_there(name):
    module, path = name.split(":")
    try:
        functools.reduce(getattr, path.split("."), importlib.import_module(module))
    except (ImportError, AttributeError):
        pytest.fail(f"scikit-learn {sklearn.__version__} has moved {name}: mend isira_mpi/estimators/borrowed.py")


def test_the_borrowed_functions_are_called_as_before():
    from isira_mpi.estimators import borrowed

    rows = np.eye(2)[[0, 0, 1]]
    for labels in (borrowed.cluster_qr(rows), borrowed.discretize(rows, random_state=0)):
        assert labels[0] == labels[1] != labels[2]
    with pytest.raises(ValueError, match="'way' parameter of caller"):
        borrowed.check_parameters({"way": [borrowed.StrOptions({"up"})]}, {"way": "down"}, "caller")


def test_the_list_is_complete():
    used = set()
    for file in (ROOT / "isira_mpi").rglob("*.py"):
        for node in ast.walk(ast.parse(text) if "sklearn" in (text := file.read_text()) else ast.Pass()):
            if isinstance(node, ast.ImportFrom):
                used |= {f"{node.module}.{each.name}" for each in node.names}
            elif isinstance(node, ast.Attribute | ast.alias):
                used.add(node.name if isinstance(node, ast.alias) else ast.unparse(node))
    private = {name for name in used if re.match(r"sklearn\b.*\._[a-z]", name)}
    assert private == {name.replace(":", ".") for name in BORROWED}
