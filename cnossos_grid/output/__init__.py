"""The files that a run leaves behind. docs/outputs.md describes them.

Nothing is imported here, so that a second run on a folder is refused before NumPy has loaded.
"""
