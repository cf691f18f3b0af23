"""Works out the gradients of a step's batches side by side, each in a process of its own."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import torch
from torch.nn.utils import parameters_to_vector

from training.network import Network, losses

WORKERS = 2  # the weights depend on it, so it does not follow the machine
_FACT_NOISE = 0.06  # keeps the network from knowing a visit by its facts

Batch = dict[str, torch.Tensor]
_inherited: list["SharedWork"] = []  # by a worker, as it is forked


class SharedWork(ProcessPoolExecutor):
    def __init__(self, network: Network, batches: list[Batch]) -> None:
        super().__init__(WORKERS, get_context("fork"), _inherited.append, (self,))
        self.network, self.batches = network.share_memory(), batches
        self._sizes = [values.numel() for values in network.parameters()]
        self.gradients = torch.zeros(WORKERS, sum(self._sizes)).share_memory_()

    def set_gradients(self, numbers: list[int]) -> None:
        """To the mean over those batches."""
        seeds = torch.randint(2**31, (WORKERS,)).tolist()
        done = len([*self.map(_work, range(WORKERS), numbers, seeds)])
        means = self.gradients[:done].mean(0).split(self._sizes)
        for values, mean in zip(self.network.parameters(), means, strict=True):
            values.grad = mean.view_as(values)


def _work(row: int, number: int, seed: int) -> None:
    (work,) = _inherited
    torch.manual_seed(seed)
    visits = work.batches[number]
    blurred = visits | {"facts": visits["facts"] + _FACT_NOISE * torch.randn_like(visits["facts"])}
    loss = sum(losses(work.network, blurred).values())
    gradients = torch.autograd.grad(loss, [*work.network.parameters()])
    work.gradients[row] = parameters_to_vector(each.contiguous() for each in gradients)
