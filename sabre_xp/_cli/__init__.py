"""The `sabre-xp` command, and the files that it reads and writes."""
