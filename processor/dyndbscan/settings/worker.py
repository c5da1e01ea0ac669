"""How one worker of the processor behaves."""

from datetime import timedelta

from pydantic import Field

from dyndbscan.logs import Level, Style
from dyndbscan.settings.base import Duration, Settings


class LayoutSettings(Settings):
    partitions: int = Field(
        default=6,
        ge=1,
        le=10_000,
        description="State partitions, fixed at the first start: the most workers that can cluster at once.",
    )
    replication_factor: int | None = Field(
        default=None,
        ge=1,
        le=100,
        description="Replicas of the topics that it creates. Without it, 3 if the cluster has three brokers.",
    )

    @property
    def chosen_partitions(self) -> int | None:
        """None if --partitions was not given, in which case any existing number is accepted."""
        return self.partitions if "partitions" in self.model_fields_set else None


class WorkerSettings(LayoutSettings):
    snapshot_interval: Duration = Field(
        default=timedelta(minutes=5), description="How often a changed partition is written out afresh."
    )
    worker_id: str | None = Field(
        default=None,
        pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,199}$",
        description="A stable name, for a restart without a rebalance.",
    )
    threads: int | None = Field(
        default=None,
        ge=1,
        le=1024,
        description="The most threads that cluster at once. Without it, one for each core of the CPU limit.",
    )
    until_drained: bool = Field(
        default=False, description="Exit once all input that was there at the start is published."
    )
    recluster: bool = Field(
        default=False,
        description="Accept changed clustering settings: relabel the points and publish the differences.",
    )
    skip_lost_input: bool = Field(
        default=False, description="Where input was deleted before it was read, carry on with what is left."
    )
    stall_timeout: Duration = Field(
        default=timedelta(minutes=2), description="How long a partition may be stuck before /healthz fails."
    )


class LogSettings(Settings):
    log_level: Level = Field(default="info", description="The least severe lines to log.")
    log_format: Style = Field(
        default="auto", description="How to write the log. auto is text on a terminal, and else JSON Lines."
    )
