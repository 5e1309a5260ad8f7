"""Where files come from: a folder, HTTP, SFTP or ENTSO-E. Bytes out."""
