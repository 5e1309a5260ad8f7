"""Which of a user's block orders an auction would have accepted."""
