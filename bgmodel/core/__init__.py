"""Provide what every other package needs: errors, arrays, frames, options, progress and threads."""
