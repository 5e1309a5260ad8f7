"""What holds the data: bytes as text, gzip, zip, XML and JSON, each within the limits."""
