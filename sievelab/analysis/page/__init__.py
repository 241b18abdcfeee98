"""The HTML page of a report: its template, style and script, and the data that they show."""
