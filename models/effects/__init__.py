"""Early warning: months and components whose claims run above the rest."""
