"""The Lowestoft VPA files."""
