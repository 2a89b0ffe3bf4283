"""Who is at risk, under which terms, and what the log has seen of them."""
