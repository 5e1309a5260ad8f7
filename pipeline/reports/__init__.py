"""HUPX's curves and blocks: their paths, their readers, and a file's way into rows."""
