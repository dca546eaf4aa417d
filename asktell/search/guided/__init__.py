"""The guided swarm."""
