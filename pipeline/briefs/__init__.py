"""What is unusual in an auction, watches, and when they are sent."""
