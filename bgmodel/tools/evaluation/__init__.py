"""Scoring backgrounds and masks against ground truth."""
