"""The session between two nodes: `peer` chooses a connection, `dtls` protects it, `stream` orders it."""
