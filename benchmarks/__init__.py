"""Test problems, peers, and one command for each published table."""
