"""What a user's orders or a battery would have got in stored auctions."""
