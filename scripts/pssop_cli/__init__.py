"""The `pssop` command."""
