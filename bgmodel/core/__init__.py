"""What every other folder needs: errors, arrays, frames, options, progress and threads."""
