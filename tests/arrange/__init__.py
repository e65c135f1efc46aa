"""Orders that keep to a start and to known pairs."""
