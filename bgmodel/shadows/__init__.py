"""Remove shadows from photos of one face or object."""
