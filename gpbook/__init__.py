"""What makes the book: the study, the site and the course. It imports gpcore."""
