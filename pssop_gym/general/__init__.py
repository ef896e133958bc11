"""Problems that are no shops: the user's own, generated ones, and `ncsea-general`."""
