"""Generated from proto/ixl/v1 by `make generate`."""
