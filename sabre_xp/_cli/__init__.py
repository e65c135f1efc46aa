"""The `sabre-xp` command: its `arguments`, `main`, the files that it has to `write`, and `info`.

Pandas is imported only where a file needs it, as it would add a fifth to the start-up time.
"""
