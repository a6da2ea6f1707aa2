"""What the measurements share, and what watches over them."""
