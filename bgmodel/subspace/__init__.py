"""Implement R. Takhanov's kernel subspace method.

model.py        `KernelSubspace`, the public class, which the rest of the library uses too.
samples.py      Checks the frames that it is given, and keeps them in memory or on disk.
matrix.py       The Gram matrix of those frames, and linear combinations of them.
fitting.py      From a Gram matrix to a subspace.
solution.py     What a fitted model holds, and its file.
lowrank/        The approximate algorithm: kernels, eigenvectors, and passes on a CPU or a GPU.
alternating/    The alternating scheme that refines it, and the scikit-learn estimators.
"""
