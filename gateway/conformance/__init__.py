"""Conformance: `cases` holds each requirement with its test, `runner` runs them, `reports` tells the result."""
