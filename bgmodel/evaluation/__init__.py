"""Scoring backgrounds against ground truth."""
