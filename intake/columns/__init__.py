"""What each column of a grid means, and its cells as typed values."""
