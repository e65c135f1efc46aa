"""The `sabre-xp` command, and the files that it reads and writes.

Pandas is imported only where a file needs it, as it would add a fifth to the start-up time.
"""
