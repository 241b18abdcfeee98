"""What a report says, whatever its form: the study in words, its findings and its figures."""
