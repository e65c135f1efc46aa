"""Devices, kernels and limits of the machine."""
