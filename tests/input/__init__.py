"""Containers, labels and the checks of the entries."""
