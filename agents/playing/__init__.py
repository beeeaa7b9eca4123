"""What an agent is, and the loop in which it plays an episode."""
