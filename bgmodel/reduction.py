"""Offer the paper's four methods of linear dimension reduction as scikit-learn transformers.

Each finds a subspace through the origin, and `transform` is `X @ components_.T`. Nothing is
centred, because a mean would carry outliers into the fit; put a `StandardScaler` first if the
data needs it. Needs the `torch` extra.
"""

from bgmodel.core.errors import require

require("torch", extra="torch", purpose="bgmodel.reduction")
require("sklearn", extra="torch", purpose="bgmodel.reduction")

from bgmodel.subspace.alternating.estimators import (  # noqa: E402
    MMDPCA,
    MomentPCA,
    SufficientReduction,
    WassersteinPCA,
)

__all__ = ["MMDPCA", "MomentPCA", "SufficientReduction", "WassersteinPCA"]
