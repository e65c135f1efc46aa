"""Whole calls of `sabre`, on any input and at any size."""
