"""The process that sievelab runs in: its memory, its clock and its locks."""
