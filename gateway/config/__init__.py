"""The files that users write: reading them, their schema, and the checks on a site."""
