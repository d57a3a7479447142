"""The exact and the accurate likelihood, and the measure of rounding noise."""
