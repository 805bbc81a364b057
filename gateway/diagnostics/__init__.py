"""What observes a node: journal, alarms, monitors, exports and the dashboard. The core knows none of it."""
