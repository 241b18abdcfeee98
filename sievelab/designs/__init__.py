"""Designs: factor values and a random stream give one data set with its truth."""
