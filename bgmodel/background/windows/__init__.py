"""Long recordings: cutting one into `stretches`, their `backgrounds`, and a `timelapse`."""
