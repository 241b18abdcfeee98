"""Metrics: the truth and a fitted method give numbers."""
