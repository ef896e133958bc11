"""Loading a problem of any kind from a name, a file or an object. Kinds load on first use."""
