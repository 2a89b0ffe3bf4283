"""What a warranty covers, and what it pays for a covered failure."""
