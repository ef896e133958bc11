"""Refusing bad input: the errors, the limits, and checks of single arguments."""
