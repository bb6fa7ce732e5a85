"""What each command does, from files in to files out."""
