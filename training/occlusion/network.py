"""The occlusion network in torch, and its loss."""

import torch
from torch import Tensor, nn

from bgmodel.removal.occlusion.features import FEATURE_COUNT

from ..fitting import entropy_and_dice
from ..unet import UNet
from .batches import Batch

WIDTHS = (16, 32, 48, 64)  # channels of each level, from half of the frames' size down


class Network(nn.Module):
    """A U-Net on blocks of 2×2 pixels, which gives each pixel's logit of showing an object."""

    def __init__(self) -> None:
        super().__init__()
        self.blocks = nn.Conv2d(FEATURE_COUNT, 2 * WIDTHS[0], 2, 2)
        self.unet = UNet(WIDTHS, outputs=1, bottom_layers=3)

    def forward(self, features: Tensor) -> Tensor:
        """Map (N, FEATURES, H, W), scaled to lie from -2 to 2, to (N, 1, H, W)."""
        return self.unet(self.blocks(features))

    def loss(self, batch: Batch) -> Tensor:
        features = batch.features.contiguous(memory_format=torch.channels_last).float()
        return entropy_and_dice(self(features.div_(64).sub_(2))[:, 0], batch.targets)
