"""Compiling kernels with Numba, and what all kernels use: sorting and random numbers."""
