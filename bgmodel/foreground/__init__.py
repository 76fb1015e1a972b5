"""Foreground masks."""
