"""Estimating the empty scene."""
