"""The optimisers and their building blocks."""
