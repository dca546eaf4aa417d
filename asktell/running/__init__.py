"""Simulators, and the loop that keeps workers busy with them."""
