"""What a fit says about itself: its result, its cautions, and both as text, JSON and HTML."""
