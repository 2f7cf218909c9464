"""A run's figures as TensorBoard curves. It needs TensorBoard, and no torch."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path


@contextmanager
def curves_in(folder: Path | None) -> Iterator[Callable[[Mapping[str, float], float], None]]:
    """Yields a function that takes figures by name, and the steps so far."""
    if not folder or not find_spec("tensorboard"):
        yield lambda figures, steps: None
        return
    from tensorboard.compat.proto.event_pb2 import Event
    from tensorboard.compat.proto.summary_pb2 import Summary
    from tensorboard.summary.writer.event_file_writer import EventFileWriter

    def draw(figures: Mapping[str, float], steps: float) -> None:
        points = [Summary.Value(tag=name, simple_value=figure) for name, figure in figures.items()]
        writer.add_event(Event(wall_time=time.time(), step=int(steps), summary=Summary(value=points)))

    with closing(EventFileWriter(str(folder / "tensorboard"))) as writer:
        yield draw
