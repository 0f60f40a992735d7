"""The HTML report of a run folder, with its figures and tables as files."""
