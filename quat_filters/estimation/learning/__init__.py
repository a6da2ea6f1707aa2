"""What the default filter has learnt of its aids, its sensors and their installation, and how it starts from that."""
