"""The user's own functions and objects: knowing them again, copying them, and naming them."""
