"""The processes of `hupx up`."""
