"""Helpers of the tests: a plain reference, and stand-ins for a GPU."""
