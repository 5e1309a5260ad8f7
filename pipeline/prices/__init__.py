"""Official prices: their layouts and services, the fold of their files, and its storage."""
