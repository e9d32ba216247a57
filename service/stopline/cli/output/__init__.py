"""Statuses, plans and fits as lines for a terminal."""
