"""Implement the paper's alternating scheme. All but `record` needs torch."""
