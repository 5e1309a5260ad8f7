"""Presents results: on the terminal, and in the formats that every command with a table shares."""
