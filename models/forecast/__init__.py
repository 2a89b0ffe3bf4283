"""From expected claims to money."""
