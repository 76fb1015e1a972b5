"""Reading, sampling, storing and writing frames."""
