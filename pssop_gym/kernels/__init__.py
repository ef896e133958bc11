"""Compiling kernels, and what they all use: sorting and random numbers."""
