"""Timing, memory and traffic measurements. docs/performance.md has the commands."""
