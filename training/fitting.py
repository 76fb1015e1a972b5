"""The loss and the optimiser."""

from collections.abc import Iterator

import torch
from torch import Tensor
from torch.nn import functional

RATE, DECAY = 0.006, 0.02  # AdamW's. The rate falls evenly to 0.
WARM_UP = 200  # steps
SMOOTHING = 30  # pixels added to both sides of Dice's ratio, so that an empty crop has one


def fit(network: torch.nn.Module, batches: torch.utils.data.Dataset) -> Iterator[float]:
    """Take a step for each batch, and yield its loss. One more process prepares the batches."""
    network.to(memory_format=torch.channels_last).train()
    optimiser = torch.optim.AdamW(network.parameters(), RATE, weight_decay=DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / WARM_UP, 1 - step / len(batches))
    )
    for batch in torch.utils.data.DataLoader(batches, batch_size=None, num_workers=1):
        loss = network.loss(batch)
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2)
        optimiser.step()
        schedule.step()
        yield loss.item()


def entropy_and_dice(logits: Tensor, targets: Tensor) -> Tensor:
    """Dice is taken for each crop, so that a small object counts as much as a large one."""
    asked, wanted = (targets >= 0).float(), (targets > 0).float()
    entropy = functional.binary_cross_entropy_with_logits(logits, wanted, asked)
    found = logits.sigmoid() * asked
    shared, total = (found * wanted).sum((1, 2)), (found + wanted).sum((1, 2))
    return 2 * entropy + 1 - ((2 * shared + SMOOTHING) / (total + SMOOTHING)).mean()
