"""What `garansi fit` finds in one table of life data, and how it shows that."""
