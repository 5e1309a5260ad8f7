"""Incidents, and the webhook that hears of them."""
