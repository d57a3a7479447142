"""The rules by which Moodle and Canvas name a class's files and lay out its grades."""
