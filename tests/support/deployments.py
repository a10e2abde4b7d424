"""Read the containers of deploy/, and run their commands as plain processes on loopback."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import yaml

from tests.support.redis_server import free_port

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
PASSWORD = "0f3a9c5d7e1b"
SECRETS = {"REDIS_PASSWORD": PASSWORD}


@dataclass(frozen=True)
class Container:
    command: list
    env: dict
    user: int
    files: dict
    """From a path in the container to the file of deploy/ that is mounted there."""
    volumes: dict
    """From a path in the container to the name of a lasting volume."""
    writable: list
    probe: list | None
    grace: int


def dockerfile():
    """Its instructions, as pairs of a keyword and the rest."""
    text = re.sub(r"(?m)^#.*\n", "", (DEPLOY / "Dockerfile").read_text()).replace("\\\n", "")
    return [tuple(line.split(maxsplit=1)) for line in text.splitlines() if line]


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def resources():
    files = sorted(DEPLOY.glob("kubernetes/*.yaml"))
    return [resource for path in files for resource in yaml.safe_load_all(path.read_text())]


def pods():
    """The template of each workload, by its name."""
    workloads = [one for one in resources() if "template" in one.get("spec", {})]
    return {one["metadata"]["name"]: one["spec"]["template"] for one in workloads}


def _entry_point(image):
    # That of the Redis image only hands over to its arguments.
    return yaml.safe_load(dict(dockerfile())["ENTRYPOINT"]) if image == "faircrawl" else []


def compose_containers():
    def filled(text):
        return re.sub(r"\$\{(\w+):\?[^}]*}", lambda found: SECRETS[found[1]], text)

    containers = {}
    for name, service in load("compose.yaml")["services"].items():
        mounts = [mount.split(":")[:2] for mount in service.get("volumes", [])]
        volumes = {path: source for source, path in mounts if not source.startswith("./")}
        user = service.get("user") or dict(dockerfile())["USER"].partition(":")[0]
        containers[name] = Container(
            command=[*_entry_point(service["image"]), *map(filled, service["command"])],
            env={key: filled(text) for key, text in service.get("environment", {}).items()},
            user=999 if user == "redis" else int(user),
            files={path: source[2:] for source, path in mounts if source.startswith("./")},
            volumes=volumes,
            writable=[*volumes, *service.get("tmpfs", [])],
            probe=service["healthcheck"]["test"][1:] if "healthcheck" in service else None,
            grace=int(service.get("stop_grace_period", "10s").removesuffix("s")),
        )
    return containers


def kubernetes_containers():
    return {name: _container_of(name, template["spec"]) for name, template in pods().items()}


def _container_of(name, pod):
    (container,) = pod["containers"]
    env, files, volumes = {}, {}, {}

    def filled(text):
        return re.sub(r"\$\((\w+)\)", lambda found: env[found[1]], text)

    for variable in container.get("env", []):
        secret = variable.get("valueFrom", {}).get("secretKeyRef")
        env[variable["name"]] = SECRETS[secret["key"]] if secret else filled(variable["value"])
    maps = {one["name"]: one["files"] for one in load("kustomization.yaml")["configMapGenerator"]}
    sources = {volume["name"]: volume for volume in pod.get("volumes", [])}
    mounts = container.get("volumeMounts", [])
    for mount in mounts:
        path = mount["mountPath"]
        source = sources.get(mount["name"], {"persistentVolumeClaim": {"claimName": name}})
        if "configMap" in source:
            files |= {f"{path}/{file}": file for file in maps[source["configMap"]["name"]]}
        elif "persistentVolumeClaim" in source:
            volumes[path] = source["persistentVolumeClaim"]["claimName"]
    program = container.get("command") or _entry_point(container["image"])
    return Container(
        command=[*program, *map(filled, container.get("args", []))],
        env=env,
        user=pod["securityContext"]["runAsUser"],
        files=files,
        volumes=volumes,
        writable=[mount["mountPath"] for mount in mounts if not mount.get("readOnly")],
        probe=container.get("readinessProbe", {}).get("exec", {}).get("command"),
        grace=pod.get("terminationGracePeriodSeconds", 30),
    )


@cache
def can_mount():
    """Whether a process may have a view of the file system of its own, which takes root."""
    with suppress(OSError):
        return subprocess.run(_confined(["true"], "/", [], []), capture_output=True).returncode == 0
    return False


def _confined(command, cwd, writable, absent):
    # With "bind", the remount changes this namespace's view and not the file system itself.
    steps = [
        *(["mount", "--bind", folder, folder] for folder in writable),
        *(["mount", "-t", "tmpfs", "-o", "ro", "none", folder] for folder in absent),
        ["mount", "-o", "remount,bind,ro", "/"],
        ["cd", cwd],
        ["exec", *command],
    ]
    script = " && ".join(shlex.join(map(str, step)) for step in steps)
    return ["unshare", "--mount", "--propagation=private", "sh", "-c", script]


class Stage:
    """Stands in for a container engine. Only addresses and paths are changed.

    Where `can_mount`, a process has a read-only root, and sees only its container's volumes.
    """

    def __init__(self, containers, folder):
        self.containers, self.folder = containers, folder
        self.ports = {port: free_port() for port in (6379, 8080, 9100)}
        self.graph = self.folder / "example.txt"
        self._started = []
        self._volumes = {
            folder / name for one in containers.values() for name in one.volumes.values()
        }
        for writable in (*self._volumes, folder / "tmp"):
            writable.mkdir()
        if "graph" in containers:
            subprocess.run([sys.executable, DEPLOY / "example_graph.py", self.graph], check=True)
        for container in containers.values():
            for file in container.files.values():
                (self.folder / file).write_text(self._on_loopback((DEPLOY / file).read_text()))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            print(f"--- {process.log.name}\n{process.log.read_text()}")

    def start(self, name):
        log = self.folder / f"{len(self._started)}-{name}.log"
        with log.open("w") as output:
            options = self._options(name, self.containers[name].command)
            process = subprocess.Popen(
                **options, stdout=output, stderr=output, start_new_session=True
            )
        process.log = log
        self._started.append(process)
        return process

    def run(self, name, *command):
        """Another command, in the setting of this container."""
        options = self._options(name, command)
        return subprocess.run(**options, capture_output=True, text=True, timeout=200)

    def is_healthy(self, name):
        return self.run(name, *self.containers[name].probe).returncode == 0

    def _options(self, name, command):
        container = self.containers[name]
        places = {**container.files, **container.volumes, "/opt/faircrawl": ""}
        paths = re.compile(f"(?:^|(?<==))(?:{'|'.join(map(re.escape, places))})")

        def moved(text):
            return self._on_loopback(paths.sub(lambda at: str(self.folder / places[at[0]]), text))

        command = [moved(word) for word in command]
        if command[0] == "redis-server":
            command += ["--bind", "127.0.0.1", "--port", str(self.ports[6379])]
        env = {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.defpath]),
            **dict.fromkeys(["HOME", "TMPDIR"], str(self.folder / "tmp")),
            **{key: moved(text) for key, text in container.env.items()},
        }
        if command[0].startswith("redis-"):
            command[0] = shutil.which(command[0])
        cwd = self.folder / container.volumes.get("/data", "")
        if can_mount():
            names = {**container.volumes, "/tmp": "tmp"}
            writable = [self.folder / names[path] for path in container.writable]
            absent = self._volumes - {self.folder / name for name in names.values()}
            command = _confined(command, cwd, writable, absent)
        return {"args": command, "env": env, "cwd": cwd}

    def _on_loopback(self, text):
        text = re.sub(r"\b(redis|graph)(?=:\d)|\b0\.0\.0\.0\b", "127.0.0.1", text)
        text = re.sub(r"^redis-cli ", f"{shutil.which('redis-cli')} -p 6379 ", text)
        text = re.sub(r"\b(6379|8080|9100)\b", lambda port: str(self.ports[int(port[0])]), text)
        for host in re.findall(r"://(?:[^@/\s]*@)?([^:/\s]+)", text):
            assert host == "127.0.0.1", f"{host} is not a service of the deployment"
        return text
