"""What a controller sees and does: observations, actions, policies."""
