"""Vendors' telegrams: `framing` finds them in a stream, `checksum` proves them, `layout` reads their fields."""
