"""Object states, routing, commands and supervision. It knows no vendor, no broker and no observer."""
