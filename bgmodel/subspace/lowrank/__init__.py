"""The paper's approximate algorithm, computed from the Gram matrix of the data."""
