"""CSV, TSV and text logs, and folders of them: one reader for whatever says enough about itself."""
