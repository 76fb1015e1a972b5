"""R. Takhanov's kernel subspace method.

lowrank/        The approximate algorithm: kernels, and XGXᵀ from a streamed Gram matrix.
alternating/    The alternating scheme that refines it, and the scikit-learn estimators.
fitting.py      The subspace that a model's options ask for.
"""
