"""Timing, memory and traffic measurements. docs/performance.md has the commands."""

import os
import sys

if "ISIRA_EARLIER" in os.environ:  # set for the one contender that is another checkout of the package
    sys.path.insert(0, os.environ["ISIRA_EARLIER"])
