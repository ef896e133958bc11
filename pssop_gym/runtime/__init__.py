"""The process that the package runs in: its threads, Ctrl-C, and plug-ins."""
