"""Score backgrounds, masks and faces against ground truth."""
