"""From a name, a file or an object to a problem of any kind. Each kind loads on first use."""
