"""Cut a long recording into `stretches`, and make their `backgrounds` and a `timelapse`."""
