"""Runs a flow as ranges of records: on a cluster, and so that it can be resumed."""
