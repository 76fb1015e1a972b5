"""A stand-in for a GPU, so that a machine without one can run every path that takes a device.

Its tensors live on the CPU, but say that they are on the GPU, and refuse what a real one refuses:
work with a tensor of the CPU, `.numpy()`, a generator of the CPU, and on Apple's any float64. It
tells nothing about streams, page-locked memory, or the GPU's own arithmetic.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves, tree_map

from bgmodel.core import threads

FREE_BYTES = 10**8  # so few that the frames are cut into many blocks
CROSSING = {"to", "copy_", "__getitem__", "__setitem__", "_has_compatible_shallow_copy_type"}


class GpuTensor(torch.Tensor):
    """The class only marks a tensor as being on the GPU. `StandIn` does the rest."""

    __torch_function__ = torch._C._disabled_torch_function_impl


class StandIn(TorchFunctionMode):
    """Sees each call of torch in its thread, and counts those that run on the GPU."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind, self.calls = kind, 0

    def __torch_function__(
        self, function: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        name, given = function.__name__, tree_leaves((args, kwargs))
        devices = {str(each) for each in given if isinstance(each, str | torch.device)}
        tensors = [each for each in given if isinstance(each, torch.Tensor)]
        is_on_gpu = any(isinstance(each, GpuTensor) for each in tensors)
        if function is torch.device or not (is_on_gpu or self.kind in devices):
            kwargs = (kwargs or {}) | (
                {"pin_memory": False} if "pin_memory" in (kwargs or {}) else {}
            )
            return function(*args, **kwargs)
        if getattr(function, "__self__", None) is torch.Tensor.device:
            return torch.device(self.kind)
        self._refuse(name, tensors, given, is_on_gpu=is_on_gpu)

        self.calls += 1
        args, kwargs = tree_map(self._on_cpu, (args, kwargs or {}))
        result = function(*args, **kwargs)
        if name == "_parse_to":  # by which a module learns where it is to go
            return torch.device(self.kind), *result[1:]
        leaves = name == "cpu" or "cpu" in devices
        return tree_map(
            lambda each: self._marked(each, torch.Tensor if leaves else GpuTensor), result
        )

    def _refuse(
        self, name: str, tensors: list[torch.Tensor], given: list[Any], *, is_on_gpu: bool
    ) -> None:
        if name in ("numpy", "__array__"):
            raise TypeError(f"a tensor on {self.kind} cannot be turned into a NumPy array")
        if any(isinstance(each, torch.Generator) for each in given):
            raise RuntimeError(f"{name} on {self.kind} was given a generator of the CPU")
        is_mixed = is_on_gpu and any(type(each) is not GpuTensor and each.dim() for each in tensors)
        if is_mixed and name not in CROSSING:
            raise RuntimeError(f"{name} was given tensors of both the CPU and {self.kind}")

    def _on_cpu(self, value: Any) -> Any:
        is_ours = isinstance(value, str | torch.device) and str(value) == self.kind
        return torch.device("cpu") if is_ours else value

    def _marked(self, value: Any, kind: type) -> Any:
        if not isinstance(value, torch.Tensor):
            return value
        if kind is GpuTensor and self.kind == "mps" and value.dtype == torch.float64:
            raise TypeError("mps has no float64")
        if type(value) is kind:
            return value
        if value.is_leaf and value.requires_grad:
            return value.detach().as_subclass(kind).requires_grad_()
        return value.as_subclass(kind)


@contextmanager
def standing_in(kind: str) -> Iterator[StandIn]:
    """Pretend that torch has a GPU of this kind, 'cuda' or 'mps'."""
    replacements = {
        f"torch.{kind}.is_available": lambda: True,
        "torch.cuda.mem_get_info": lambda: (FREE_BYTES, FREE_BYTES),
        "torch.cuda.Stream": type("Stream", (), {"__new__": lambda *_: None}),
        "torch.mps.recommended_max_memory": lambda: FREE_BYTES,
        "torch.mps.driver_allocated_memory": lambda: 0,
        "torch.__future__._overwrite_module_params_on_conversion": True,
    }
    with ExitStack() as stack:
        for target, replacement in replacements.items():
            stack.enter_context(patch(target, replacement))
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(1)  # Its blocks are too small to share.
        stack.enter_context(patch.object(threads, "_limit", 1))  # A mode holds in its own thread.
        yield stack.enter_context(StandIn(kind))
