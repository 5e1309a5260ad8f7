"""Tables of times: their timestamps, zones and delivery periods."""
