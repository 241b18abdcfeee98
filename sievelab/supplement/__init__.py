"""What goes to a journal with a study: its description in words, and its archive."""
