"""User code: recognising, copying and naming the user's own functions and objects."""
