"""What every layer needs: errors, limits, memory, precision, progress, files and workers."""
