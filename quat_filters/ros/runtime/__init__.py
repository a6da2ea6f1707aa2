"""What any of the nodes needs: its process and loop, parameters, topics, log and diagnostics."""
