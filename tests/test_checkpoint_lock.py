"""A checkpoint's folder serves one run at a time."""

from contextlib import nullcontext

import numpy as np
import pytest
from support import WORLD, path, path_spectrum

from isira_mpi import InputError, eigenpairs
from isira_mpi.solver import lock


@pytest.mark.collective
def test_a_second_run_is_refused_until_the_first_has_ended(folder, write):
    with (
        lock.locked(folder) if WORLD.rank == 0 else nullcontext(),
        pytest.raises(InputError, match="another run is using"),
    ):
        eigenpairs(path(900), 2, checkpoint=folder)
    write("", lock.NAME)  # as a killed run leaves it
    np.testing.assert_allclose(eigenpairs(path(900), 2, checkpoint=folder).eigenvalues, path_spectrum(900)[:2], 1e-6)
    assert not (folder / lock.NAME).exists()
