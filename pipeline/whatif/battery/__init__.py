"""A battery's best schedule, and its profit over stored days."""
