"""Whether the answer to a noisy problem holds up, on problems where the truth is known."""
