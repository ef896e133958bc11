"""The process that the package runs in: its threads, Ctrl-C, global generators and plug-ins."""
