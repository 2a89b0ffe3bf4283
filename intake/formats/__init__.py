"""File formats, each read into a grid of text cells with their lines."""
