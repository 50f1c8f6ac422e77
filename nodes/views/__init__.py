"""Panes in the editor, pictures with `--snapshots`."""
