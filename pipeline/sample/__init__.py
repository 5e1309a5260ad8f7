"""A synthetic market, written in the real file formats. None of its numbers are HUPX's."""
