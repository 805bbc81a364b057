"""`make chaos`: the demo line as real processes under seeded faults, judged from the vendors' ends of the wires."""
