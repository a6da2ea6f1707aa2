"""An estimate, out: as CSV, npz or a bag, and under which name."""
