"""Which pixels of each frame show an object, judged by a small network from the motion."""
