"""The course: exercises and their checks, worksheets, marking and the lab."""
