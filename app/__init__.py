"""The command line, the editor and the Python entry point."""
