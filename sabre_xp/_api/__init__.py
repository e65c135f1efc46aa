"""The public functions, and the way from their checked input to a method and a result."""
