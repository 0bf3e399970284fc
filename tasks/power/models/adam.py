"""Adam (Kingma and Ba), since importing torch.optim takes longer than our networks train."""

from typing import Any


class Adam:
    def __init__(self, weights: Any) -> None:
        self.weights, self.steps = weights.detach(), 0
        self.mean, self.square = self.weights.new_zeros((2, *weights.shape))

    def step(self, gradient: Any, rate: float) -> None:
        self.steps += 1
        self.mean.lerp_(gradient, 0.1)
        self.square.lerp_(gradient**2, 0.01)
        rate *= (1 - 0.99**self.steps) ** 0.5 / (1 - 0.9**self.steps)
        self.weights.addcdiv_(self.mean, self.square.sqrt() + 1e-8, value=-rate)
