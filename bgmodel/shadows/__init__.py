"""Removing shadows from aligned photos of one face or object."""
