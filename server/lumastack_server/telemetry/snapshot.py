"""The jobs and streams at one moment, as Prometheus metrics."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    Metric,
    SummaryMetricFamily,
)
from prometheus_client.registry import Collector

from lumastack_server.jobs.queue import Statistics as JobStatistics
from lumastack_server.streams.statistics import Statistics as StreamStatistics


@dataclass
class Snapshot(Collector):
    jobs: JobStatistics
    streams: StreamStatistics
    ready: bool
    compiled_shapes: int
    memory_budget: int = 0
    memory_reserved: int = 0

    def collect(self) -> Iterator[Metric]:
        jobs, streams = self.jobs, self.streams
        for name, meaning, value in (
            ("ready", "1 while a warm worker is there for jobs.", self.ready),
            ("queue_length", "Jobs that have yet to run.", jobs.queue_length),
            ("streams", "Streams with a publisher.", streams.streams),
            ("subscribers", "Connected subscribers.", streams.subscribers),
            ("compiled_shapes", "Solvers kept for streams and scans.", self.compiled_shapes),
            ("memory_budget_bytes", "The memory that all work shares.", self.memory_budget),
            ("memory_reserved_bytes", "What work has reserved of it.", self.memory_reserved),
        ):
            yield GaugeMetricFamily(f"lumastack_{name}", meaning, value)
        stored = GaugeMetricFamily("lumastack_jobs", "Stored jobs.", labels=["status"])
        yield _with_samples(stored, jobs.jobs.items())
        frames = CounterMetricFamily(
            "lumastack_stream_frames", "Published frames, by what became of them.", labels=["event"]
        )
        yield _with_samples(frames, streams.frames.items())
        yield CounterMetricFamily(
            "lumastack_subscriber_drops", "Frames that a slow subscriber missed.", streams.drops
        )
        solving = SummaryMetricFamily(
            "lumastack_solve_seconds", "Frames solved, and the time they took.", labels=["source"]
        )
        solving.add_metric(["job"], jobs.frames_solved, jobs.solve_seconds)
        solving.add_metric(["stream"], streams.frames["solved"], streams.solve_seconds)
        yield solving


def _with_samples(
    family: GaugeMetricFamily | CounterMetricFamily, counts: Iterable[tuple[str, int]]
) -> Metric:
    for label, count in counts:
        family.add_metric([label], count)
    return family
