"""The Muon optimiser (Keller Jordan and others, 2024) for convolution kernels.

It steps along the nearest orthogonal matrix to the momentum, and needs far fewer images than SGD.
PyTorch's and Ultralytics' versions work in bfloat16, which most CPUs only emulate.
"""

from collections.abc import Iterable

import torch

MOMENTUM = 0.9
QUINTIC = (3.4445, -4.7750, 2.0315)  # pushes every singular value towards 1


class Muon(torch.optim.Optimizer):
    """Orthogonalised Nesterov momentum, scaled so that AdamW's learning rates suit it."""

    def __init__(self, kernels: Iterable[torch.Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(kernels, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        """Apply the gradients."""
        for group in self.param_groups:
            for kernel in group["params"]:
                if kernel not in self.state:
                    self.state[kernel]["momentum"] = torch.zeros_like(kernel)
                momentum = self.state[kernel]["momentum"].lerp_(kernel.grad, 1 - MOMENTUM)
                update = _orthogonal(kernel.grad.lerp(momentum, MOMENTUM).flatten(1))
                rate = group["lr"] * 0.2 * max(update.shape) ** 0.5
                kernel.mul_(1 - group["lr"] * group["weight_decay"])
                kernel.sub_(update.reshape(kernel.shape), alpha=rate)


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    """Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    a, b, c = QUINTIC
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=b, alpha=c), matrix, beta=a)
    return matrix
