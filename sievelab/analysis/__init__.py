"""Summaries, comparisons, figures and reports. Reads cubes only."""
