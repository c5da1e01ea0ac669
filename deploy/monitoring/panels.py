"""What the Grafana dashboard shows. After a change here, run `make monitoring`."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Panel:
    kind: Literal["stat", "timeseries"]
    title: str
    description: str
    unit: str
    queries: dict[str, str]
    """By legend."""
    bad_from: float | None = None


def _stat(title: str, description: str, unit: str, query: str, bad_from: float | None = None) -> Panel:
    return Panel("stat", title, description, unit, {title: query}, bad_from)


def _graph(title: str, description: str, unit: str, queries: dict[str, str]) -> Panel:
    return Panel("timeseries", title, description, unit, queries)


def _series(metric: str, *matchers: str) -> str:
    return f"dyndbscan_{metric}{{" + ", ".join(['job="$job"', *matchers]) + "}"


def _sum(query: str, by: str) -> str:
    return f"sum by ({by}) ({query})" if by else f"sum({query})"


def _total(metric: str, *matchers: str, by: str = "") -> str:
    return _sum(_series(metric, *matchers), by)


def _rate(metric: str, *matchers: str, by: str = "") -> str:
    return _sum(f"rate({_series(metric, *matchers)}[$__rate_interval])", by)


def _a_minute(metric: str, *matchers: str, by: str = "") -> str:
    return f"60 * {_rate(metric, *matchers, by=by)}"


def _quantile(share: float, metric: str, by: str = "le") -> str:
    return f"histogram_quantile({share}, {_rate(metric + '_bucket', by=by)})"


_NOISE_SHARE = f"{_total('noise_points')} / clamp_min({_total('points')}, 1)"
_OWNED = _total("assigned_partitions", 'stage="cluster"')

_KEEPING_UP = [
    [
        _stat("Throughput", "Valid events a second.", "short", _rate("events_total")),
        _stat("Lag", "Events that wait in either stage.", "short", _total("lag_events")),
        _stat(
            "Time to catch up",
            "The lag, as work at the present throughput.",
            "s",
            f"{_total('lag_events')} / clamp_min({_rate('events_total')}, 1)",
            bad_from=60,
        ),
        _stat(
            "Latency, 99th percentile",
            "From an input record's timestamp to its committed output.",
            "s",
            _quantile(0.99, "latency_seconds"),
            bad_from=5,
        ),
    ],
    [
        _graph(
            "Throughput by operation",
            "Valid events a second. A move counts as an add.",
            "short",
            {"{{op}}": _rate("events_total", by="op")},
        ),
        _graph(
            "Lag by stage",
            "Events that wait to be decoded (route), or to be clustered (cluster).",
            "short",
            {"{{stage}}": _total("stage_lag_events", by="stage")},
        ),
        _graph(
            "Latency",
            "From an input record's timestamp to its committed output. Replayed records count their age.",
            "s",
            {
                "median": _quantile(0.5, "latency_seconds"),
                "99th percentile": _quantile(0.99, "latency_seconds"),
            },
        ),
    ],
    [
        _graph(
            "Lag by worker",
            "One worker far above the rest has a busy space, which more workers will not help.",
            "short",
            {"{{instance}}": _series("lag_events")},
        ),
        _graph(
            "CPU",
            "Cores in use. A worker clusters on up to --threads of them.",
            "short",
            {"{{instance}}": _rate("process_cpu_seconds_total", by="instance")},
        ),
        _graph(
            "Transaction time, 99th percentile",
            "The time that Kafka takes to accept and commit a batch.",
            "s",
            {"{{stage}}": _quantile(0.99, "transaction_seconds", by="stage, le")},
        ),
        _graph(
            "Throttling",
            "The share of the time for which a broker's quota holds a worker's requests back.",
            "percentunit",
            {"{{instance}} {{stage}}": _rate("throttled_seconds_total", by="instance, stage")},
        ),
    ],
]

_HEALTH = [
    [
        _stat("Ready workers", "They have joined and restored.", "none", _total("ready")),
        _stat(
            "Workers down or stalled",
            "They cannot be scraped, or fail /healthz.",
            "none",
            f'count(up{{job="$job"}}) - ({_total("healthy")} or vector(0))',
            bad_from=1,
        ),
        _stat(
            "Unowned partitions",
            "Their spaces are not being clustered.",
            "none",
            f"max({_series('state_partitions')}) - {_OWNED}",
            bad_from=1,
        ),
        _stat(
            "Fullest worker",
            "Its points, as a share of the number at which it stops.",
            "percentunit",
            f"max({_total('points', by='instance')} / on (instance) ({_series('max_points')} > 0))",
            bad_from=0.8,
        ),
    ],
    [
        _graph(
            "Dead letters by reason",
            "Refused inputs a second. Each dead letter's detail header names the cause.",
            "short",
            {
                "all": _rate("dead_letters_total"),
                "{{reason}}": _rate("dead_letters_total", by="reason") + " > 0",
            },
        ),
        _graph(
            "Ignored events",
            "Valid events a second that changed nothing.",
            "short",
            {"{{reason}}": _rate("ignored_events_total", by="reason")},
        ),
        _graph(
            "Memory",
            "Resident memory. It follows the most points that a worker has held.",
            "bytes",
            {"{{instance}}": _series("process_resident_memory_bytes")},
        ),
    ],
    [
        _graph(
            "Snapshot age",
            "It falls with each snapshot. The older one is, the more a restore has to read.",
            "s",
            {"partition {{partition}}": f"max by (partition) ({_series('snapshot_age_seconds')})"},
        ),
        _graph(
            "Summary delay",
            "How long the oldest change has waited for its summary. It needs --summary-interval.",
            "s",
            {"partition {{partition}}": f"max by (partition) ({_series('summary_delay_seconds')})"},
        ),
        _graph(
            "Restores",
            "State partitions that each worker has restored since it started.",
            "none",
            {"{{instance}}": _series("restore_seconds_count")},
        ),
        _graph(
            "Restore time",
            "The mean of each worker's restores since it started.",
            "s",
            {"{{instance}}": f"{_series('restore_seconds_sum')} / {_series('restore_seconds_count')}"},
        ),
    ],
    [
        _graph(
            "Restore progress",
            "The share of each state log that has been read. At 100%, nothing is being read.",
            "percentunit",
            {"partition {{partition}}": f"min by (partition) ({_series('restore_progress_ratio')})"},
        ),
        _graph(
            "Rebalances",
            "Changes of assignment a minute. There are none while the workers stay the same.",
            "short",
            {"{{stage}}": _a_minute("rebalances_total", by="stage")},
        ),
        _graph(
            "Aborted transactions",
            "A minute. A few go with each rebalance, and lose nothing.",
            "short",
            {"{{stage}}": _a_minute("transactions_total", 'outcome="aborted"', by="stage")},
        ),
    ],
]

_CLUSTERS = [
    [
        _stat("Points", "Live points in all spaces.", "short", _total("points")),
        _stat("Clusters", "Clusters in all spaces.", "short", _total("clusters")),
        _stat("Noise share", "Live points that are in no cluster.", "percentunit", _NOISE_SHARE),
        _stat("Changes", "Membership messages a second.", "short", _rate("membership_changes_total")),
    ],
    [
        _graph(
            "Points by partition",
            "A space lives on one partition, so a large one shows as a line of its own.",
            "short",
            {"partition {{partition}}": _total("points", by="partition")},
        ),
        _graph("Clusters over time", "Clusters in all spaces.", "short", {"clusters": _total("clusters")}),
        _graph(
            "Noise share over time",
            "Near 100%, eps is too small for the data, or min_samples too large.",
            "percentunit",
            {"noise": _NOISE_SHARE},
        ),
    ],
    [
        _graph(
            "Merges and splits",
            "Cluster ids that begin or end, a minute.",
            "short",
            {"{{event}}": _a_minute("cluster_events_total", by="event")},
        ),
        _graph(
            "Membership changes and expiry",
            "A second. Each expired point is also a membership change.",
            "short",
            {"changes": _rate("membership_changes_total"), "expired": _rate("expired_points_total")},
        ),
        _graph(
            "Pending debounces",
            "Noise points and splits that --debounce is holding back. It falls to 0 when the data is still.",
            "short",
            {"partition {{partition}}": _total("debounce_pending", by="partition")},
        ),
    ],
]

SECTIONS = {
    "Is it keeping up?": _KEEPING_UP,
    "Is it healthy?": _HEALTH,
    "What are the clusters doing?": _CLUSTERS,
}
"""Each section's lines of panels, from the top."""
