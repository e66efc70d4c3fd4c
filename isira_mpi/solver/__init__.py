"""The iSIRA loop and its parts."""
