"""The way of a file, from the source to the warehouse, and what is due."""
