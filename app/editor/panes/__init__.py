"""The panes: seismic displays that follow edits and runs. `host` is the way in."""
