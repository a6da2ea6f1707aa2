"""Error metrics, noise analysis, calibration fits and reports."""
