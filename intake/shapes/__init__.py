"""The ways in which a table can lay out repairs and units."""
