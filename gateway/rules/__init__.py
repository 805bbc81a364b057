"""Railway rules. Pure: no I/O and no clock. They serve monitors, conformance and simulators alike."""
