"""Contracts: the tables, the settings and the errors that users see."""
