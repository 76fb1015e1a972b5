"""Read frames from files, and write results to files.

sources/        Videos, images, stacks, streams and arrays as a series of frames.
sampling/       Which of those frames are kept, in bounded memory.
outputs/        Encoding results, and writing them so that nothing is lost.
remuxing/       Carrying an input's sound, timecode and packets into a result.
"""
