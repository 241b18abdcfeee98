"""Elastic-net paths for any family of response, by Newton steps on the active set."""
