"""The plan of the study, the runner and its cluster, the records and their check."""
