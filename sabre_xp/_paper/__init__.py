"""Steps that the methods share. They see arrays, and know nothing of methods, files or labels."""
