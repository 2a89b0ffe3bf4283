"""How claims and their cost move with the vintage and the calendar, and early warning of that."""
