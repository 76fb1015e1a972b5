"""What every other folder needs: errors, arrays, options, progress and threads."""
