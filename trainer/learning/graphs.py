"""Replaying a training step as a CUDA graph: one call to the driver in place of a thousand."""

from collections import Counter
from collections.abc import Callable, Hashable

import torch

Work = Callable[[], None]

_WARM_UP_RUNS = 2
"""Optimiser state, cached tensors and cuDNN's choice of kernels must exist before recording."""


class CudaRecorder:
    """Records CUDA graphs. As PyTorch requires, warming up and capturing use a side stream.

    Tests substitute a recorder that needs no GPU.
    """

    def __init__(self) -> None:
        self._stream = torch.cuda.Stream()
        # No tensor outlives a step, so all graphs can work in the same memory.
        self._pool = torch.cuda.graph_pool_handle()

    def warm_up(self, work: Work) -> None:
        """Run `work` eagerly, without recording it."""
        self._stream.wait_stream(torch.cuda.current_stream())
        with torch.cuda.stream(self._stream):
            work()
        torch.cuda.current_stream().wait_stream(self._stream)

    def record(self, work: Work) -> Work:
        """Capture `work` without running it, and return a function that replays its operations."""
        graph = torch.cuda.CUDAGraph()
        # If the capture fails, PyTorch does not switch back from the side stream.
        with (
            torch.cuda.stream(torch.cuda.current_stream()),
            torch.cuda.graph(graph, pool=self._pool, stream=self._stream),
        ):
            work()
        return graph.replay


class Replayer:
    """Runs each kind of step a few times, then records it, and from then on replays it.

    A recorded step keeps its Python numbers and the addresses of its tensors. So whatever changes
    from step to step must be a tensor that is changed in place, or be part of the `kind`.
    """

    def __init__(self, recorder: CudaRecorder) -> None:
        self._recorder = recorder
        self._runs: Counter[Hashable] = Counter()
        self._replays: dict[Hashable, Work] = {}

    def has_recorded(self, kind: Hashable) -> bool:
        return kind in self._replays

    def run(self, kind: Hashable, work: Work) -> None:
        """Do `work` once: eagerly while its `kind` is warming up, and after that as a replay."""
        self._runs[kind] += 1
        if self._runs[kind] <= _WARM_UP_RUNS:
            self._recorder.warm_up(work)
            return
        if kind not in self._replays:
            self._replays[kind] = self._recorder.record(work)
        self._replays[kind]()
