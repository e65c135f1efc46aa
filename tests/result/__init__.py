"""What a `Seriation` does."""
