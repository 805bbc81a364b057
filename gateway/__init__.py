"""One open interface between railway signalling systems. Not safety-certified."""

__version__ = "0.1.0"
