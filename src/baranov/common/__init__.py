"""What every other part uses: errors, notes, limits, array types and safe files. It knows nothing of fish."""
