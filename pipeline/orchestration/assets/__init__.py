"""The assets, their graph, and the events that they give for each day."""
