"""A user's orders, and how they clear in a period and through a day."""
