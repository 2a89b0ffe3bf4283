"""What `garansi init` guesses about a folder of exports."""
