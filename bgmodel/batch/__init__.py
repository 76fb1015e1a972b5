"""Many inputs, on local processes or a cluster, with resuming."""
