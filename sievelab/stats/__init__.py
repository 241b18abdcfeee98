"""Estimates and their standard errors: arrays in, arrays out."""
