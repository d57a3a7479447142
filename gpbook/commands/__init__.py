"""The subcommands of `gpcore` that build the book, mark worksheets and run the study."""
