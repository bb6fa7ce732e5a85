"""The harvest-rate age model of Hillary & Mosqueira (2006)."""
