"""What each rule did on a text."""
