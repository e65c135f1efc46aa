"""Tables of items by features."""
