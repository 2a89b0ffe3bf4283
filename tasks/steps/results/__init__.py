"""From segments to the rows that a run publishes."""
