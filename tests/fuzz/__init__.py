"""`make fuzz`: every parser that the project wrote, under atheris."""
