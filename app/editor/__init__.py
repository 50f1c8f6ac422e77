"""The editor and its panes: the only code that imports Qt."""
