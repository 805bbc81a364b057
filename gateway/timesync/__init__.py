"""A node's time: its clock, its NTP client, and its NTP server."""
