"""The separable catch-at-age model: F is an age effect times a year effect."""
