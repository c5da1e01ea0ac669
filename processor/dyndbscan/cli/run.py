"""`dyndbscan run`: the long-running processor."""

import gc
import signal
from functools import partial

from dyndbscan.engine.coordinate_names import looks_swapped
from dyndbscan.logs import configure_logs, get_logger
from dyndbscan.metrics import Metrics
from dyndbscan.runtime.pool import Pool
from dyndbscan.runtime.queries import QueryQueue
from dyndbscan.runtime.worker import Worker, WorkerConfig
from dyndbscan.serde.input.alarm import RefusalAlarm
from dyndbscan.serde.input.decoder import Decoder
from dyndbscan.serde.input.registry.opening import open_registry
from dyndbscan.settings.browser import BrowserSettings
from dyndbscan.settings.clustering import ClusteringSettings
from dyndbscan.settings.cores import usable_cores
from dyndbscan.settings.decoding import RefusalSettings, RegistrySettings, TransformSettings
from dyndbscan.settings.fields import FieldSettings
from dyndbscan.settings.functions import load_function
from dyndbscan.settings.http import HttpSettings
from dyndbscan.settings.kafka import KafkaSettings
from dyndbscan.settings.output import OutputSettings
from dyndbscan.settings.shared import shared_settings
from dyndbscan.settings.window import WindowSettings
from dyndbscan.settings.worker import LogSettings, WorkerSettings
from dyndbscan.stages.cluster import ClusterStage
from dyndbscan.stages.route import RouteStage
from dyndbscan.state.options import PartitionOptions
from dyndbscan.topology.declarations import CLUSTER, ROUTE
from dyndbscan.web.server import WebServer

log = get_logger(__name__)

_SWAPPED = (
    "They are read in the order given, and haversine takes the latitude first. If that is a mistake, correct "
    "--point-field, and use a new --name to read the input again."
)


def run(
    kafka: KafkaSettings,
    clustering: ClusteringSettings,
    window: WindowSettings,
    output: OutputSettings,
    fields: FieldSettings,
    registry: RegistrySettings,
    transform: TransformSettings,
    refusals: RefusalSettings,
    behaviour: WorkerSettings,
    http: HttpSettings,
    browser: BrowserSettings,
    logs: LogSettings,
) -> None:
    """Cluster the input topic, and publish every change of membership exactly once.

    Start more workers with the same --name to share the spaces. SIGTERM or Ctrl-C commits and exits.
    """
    configure_logs(logs.log_level, logs.log_format)
    definition, dimensions = clustering.definition(), fields.dimensions(clustering)
    if definition.metric == "haversine" and looks_swapped(fields.point_field):
        log.warning("the coordinates look swapped", point_field=",".join(fields.point_field), advice=_SWAPPED)
    options = PartitionOptions.of(window, fields, output, default_clock="wall")
    decoder = Decoder(
        fields,
        definition,
        dimensions,
        expiring=window.needs_times or options.needs_event_times,
        registry=open_registry(registry),
        transform=load_function(transform.transform, "--transform") if transform.transform else None,
    )
    metrics, queries, alarm = Metrics(), QueryQueue(), RefusalAlarm(refusals)
    route = partial(
        RouteStage, decoder=decoder, alarm=alarm, metrics=metrics, skip_lost=behaviour.skip_lost_input
    )
    pool = Pool(behaviour.threads or usable_cores())
    cluster = partial(
        ClusterStage,
        window=window,
        options=options,
        settings=behaviour,
        metrics=metrics,
        queries=queries,
        pool=pool,
    )
    shared = shared_settings(window, fields, transform, output)
    config = WorkerConfig(kafka, behaviour, definition, dimensions, shared, {ROUTE: route, CLUSTER: cluster})
    worker = Worker(config, metrics)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: worker.stop())
    # The garbage collector tracks every Kafka message, and by default would scan each batch several times.
    gc.freeze()
    gc.set_threshold(100_000)
    with WebServer(http, browser) as server:
        server.start(metrics, worker, queries)
        worker.run(server.url)
