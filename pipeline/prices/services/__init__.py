"""The services that are asked for official prices."""
