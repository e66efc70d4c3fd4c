"""Runs the collective tests again on several ranks."""

import pytest
from support import ROOT, command, finish


@pytest.mark.parametrize("ranks", [2, 3])
def test_collective_tests_pass(ranks):
    words = command("-m", "pytest", "-q", "-m", "collective", "-p", "no:cacheprovider", "--capture=sys", ranks=ranks)
    words += ["--random-graphs", "30", "--kernel-graphs", "16"]  # the others have run on one rank
    done = finish(words, seconds=1500, cwd=ROOT)
    assert done.returncode == 0, done.stderr[-6000:] + done.stdout[-2000:]
    assert done.stdout.count(" passed") == ranks
