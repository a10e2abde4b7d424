"""The commands of the Compose file and of the manifests, with the real redis.conf, on loopback."""

import json
import re
import shutil
import signal
import tomllib
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

import pytest
import redis

from crawler import load_graph
from tests.support.deployments import (
    PASSWORD,
    Stage,
    can_mount,
    compose_containers,
    kubernetes_containers,
)
from tests.support.fleet import assert_equals_simulation, manifest_of, saved_nodes, wait_until

pytestmark = pytest.mark.skipif(
    not (shutil.which("redis-server") and shutil.which("redis-cli")),
    reason="needs redis-server and redis-cli, as in the Redis image",
)
SHORTER = {"budget": 700, "calibrate": 100, "rate": 100}


def shorten_crawl(stage):
    """Returns the settings of the sample."""
    path = stage.folder / "crawl.toml"
    text = path.read_text()
    for name, value in SHORTER.items():
        text = re.sub(rf"(?m)^{name} = .*", f"{name} = {value}", text)
    path.write_text(text)
    return {name: value for name, value in tomllib.loads(text)["crawl"].items() if name != "rate"}


def start_redis(stage):
    server = stage.start("redis")
    wait_until(lambda: stage.is_healthy("redis"))
    return server


def workers_of(stage):
    done = stage.run("worker", "faircrawl", "status", "--name=main", "--json")
    return json.loads(done.stdout)["workers"] if done.returncode == 0 else []


def is_saving(stage):
    return saved_nodes(stage.folder / "dumps" / "dump") > 1


@contextmanager
def held(server):
    """Without answers the crawl cannot end, however slowly the test runs."""
    server.send_signal(signal.SIGSTOP)
    yield
    server.send_signal(signal.SIGCONT)


def stop(stage, name, process):
    process.terminate()
    assert process.wait(stage.containers[name].grace) == 130


def start_fleet(stage):
    """The workers come first, as they may in a cluster, and wait for Redis and the crawl."""
    workers = [stage.start("worker"), stage.start("worker")]
    graph, server = stage.start("graph"), start_redis(stage)
    wait_until(lambda: "http://" in graph.log.read_text())
    crawl = stage.start("crawl")
    wait_until(lambda: is_saving(stage))
    return server, graph, crawl, workers


def assert_finished(stage, settings, *processes):
    assert [process.wait(200) for process in processes] == [0] * len(processes)
    assert_equals_simulation(stage.folder / "dumps" / "dump", load_graph(stage.graph), **settings)
    for log in stage.folder.glob("*.log"):
        assert PASSWORD not in log.read_text() and "Traceback" not in log.read_text()


def test_in_compose_the_workers_finish_without_the_crawl_service(tmp_path):
    with Stage(compose_containers(), tmp_path) as stage:
        settings = shorten_crawl(stage)
        server, graph, crawl, workers = start_fleet(stage)
        with held(graph):
            assert stage.is_healthy("graph")
            wait_until(lambda: len(workers_of(stage)) == 3)
            stop(stage, "crawl", crawl)
            server.kill()
            server.wait()
            assert not stage.is_healthy("redis")
            start_redis(stage)
        assert_finished(stage, settings, *workers)
        # The append-only file held the crawl, so nobody had to put it back.
        assert not any("came back empty" in worker.log.read_text() for worker in workers)
        again = stage.start("crawl")
        assert again.wait(200) == 0
        assert "already complete" in again.log.read_text()


def test_in_kubernetes_the_next_pod_resumes_the_crawl(tmp_path):
    with Stage(kubernetes_containers(), tmp_path) as stage:
        settings = shorten_crawl(stage)
        _, graph, crawl, (leaving, staying) = start_fleet(stage)
        with held(graph):
            wait_until(lambda: len(workers_of(stage)) == 3)
            metrics = f"http://127.0.0.1:{stage.ports[9100]}/metrics"
            scrape = build_opener(ProxyHandler({})).open
            wait_until(lambda: b'faircrawl_workers{crawl="main"} 3' in scrape(metrics).read())
            stop(stage, "worker", leaving)
            stop(stage, "crawl", crawl)
            if can_mount():
                assert [worker["leader"] for worker in workers_of(stage)] == [False]
            assert not manifest_of(stage.folder / "dumps" / "dump")["stop"]
            crawl = stage.start("crawl")
        assert_finished(stage, settings, crawl, staying)
        done = stage.run("reader", "faircrawl", "estimate", "/data/dump", "--json")
        assert done.returncode == 0, done.stderr
        assert json.loads(done.stdout)["method"] == settings["method"]
        if can_mount():
            assert "Read-only" in stage.run("reader", "touch", "/data/more").stderr


def test_redis_wants_its_password_keeps_a_log_and_evicts_nothing(tmp_path):
    with Stage({"redis": compose_containers()["redis"]}, tmp_path) as stage:
        start_redis(stage)
        address = {"host": "127.0.0.1", "port": stage.ports[6379], "decode_responses": True}
        with redis.Redis(**address) as stranger, pytest.raises(redis.AuthenticationError):
            stranger.ping()
        with redis.Redis(**address, password=PASSWORD) as client:
            assert client.info("persistence")["aof_enabled"] == 1
            assert client.info("memory")["maxmemory_policy"] == "noeviction"
