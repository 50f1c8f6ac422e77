"""The canvas: it draws the flow, and turns gestures into edits."""
