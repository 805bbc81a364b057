"""Wire formats and state machines. Pure: bytes and the time go in, bytes and events come out."""
