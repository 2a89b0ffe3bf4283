"""Users' files, read into typed rows that keep their line."""
