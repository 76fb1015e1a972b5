"""The segmenter's network in torch, and its loss."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from bgmodel.foreground.model.residuals import STATISTICS
from bgmodel.foreground.segmenter.features import FEATURE_COUNT
from bgmodel.foreground.segmenter.network import CHANGED, INPUTS, OFFSET, OUTPUTS, SLOPE, STRIDE

from ..fitting import entropy_and_dice
from ..unet import UNet
from .batches import Batch

WIDTHS = (16, 24, 40, 56)  # channels of each level, from the blocks' own size down
CHANGED_WEIGHT = 0.4
SHAPES = {
    INPUTS[0]: (FEATURE_COUNT, STRIDE, STRIDE),
    INPUTS[1]: (STATISTICS, STRIDE // 2, STRIDE // 2),
}


class Network(nn.Module):
    """A U-Net on blocks of 2×2 cells."""

    def __init__(self) -> None:
        super().__init__()
        self.cells = nn.Conv2d(FEATURE_COUNT, 2 * WIDTHS[0], 2, 2)
        self.blocks = nn.Conv2d(STATISTICS, 2 * WIDTHS[0], 1, bias=False)
        self.unet = UNet(WIDTHS, OUTPUTS)

    def forward(self, features: Tensor, statistics: Tensor) -> Tensor:
        """(N, OUTPUTS, rows, columns), from the features of those cells and their blocks'."""
        return self.unet(self.cells(features) + self.blocks(statistics))

    def loss(self, batch: Batch) -> Tensor:
        inputs = (p.to(memory_format=torch.channels_last) for p in (batch.cells, batch.blocks))
        outputs = self(*inputs)
        enlarged = functional.interpolate(
            outputs[:, :CHANGED].contiguous(), batch.pixels.shape[1:], mode="bilinear"
        )
        logits = enlarged[:, OFFSET] + enlarged[:, SLOPE] * batch.pixels
        changed = entropy_and_dice(outputs[:, CHANGED], batch.changed)
        return entropy_and_dice(logits, batch.objects) + CHANGED_WEIGHT * changed
