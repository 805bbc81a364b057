"""Simulated equipment that speaks real wire protocols."""
