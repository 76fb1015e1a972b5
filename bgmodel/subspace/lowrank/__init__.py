"""Compute the paper's approximate algorithm from the Gram matrix of the data."""
