"""The image, the Kubernetes base and the Compose stack, read as data."""

import re
import shlex
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import yaml

from tests.support.programs import installed

ROOT = Path(__file__).parents[2]
DOCKERFILE = ROOT / "deploy/Dockerfile"
COMPOSE = ROOT / "deploy/compose.yaml"


@dataclass(frozen=True)
class Container:
    """What a manifest runs."""

    command: list
    environment: dict  # without the image's own
    probes: set  # (port, path); the path is None where a connection is enough


def image_environment():
    instruction = re.findall(r"^ENV (.*)$", DOCKERFILE.read_text().replace("\\\n", " "), re.MULTILINE)[-1]
    return dict(pair.split("=", 1) for pair in shlex.split(instruction))


@cache
def kubernetes_objects():
    built = subprocess.check_output([installed("kubectl"), "kustomize", ROOT / "k8s/base"])
    return list(yaml.safe_load_all(built))


def of_kind(kind):
    return [each for each in kubernetes_objects() if each["kind"] == kind]


def pod_templates():
    """By the name of their one container."""
    [ray] = of_kind("RayCluster")
    specs = [each["spec"] for each in of_kind("Deployment")]
    specs += [ray["spec"]["headGroupSpec"], *ray["spec"]["workerGroupSpecs"]]
    return {spec["template"]["spec"]["containers"][0]["name"]: spec["template"] for spec in specs}


def kubernetes_containers(secrets):
    """`secrets` maps the name of each Secret to its data. Ray's commands are made as KubeRay makes them."""
    [ray] = of_kind("RayCluster")
    spec, head = ray["spec"], f"{ray['metadata']['name']}-head-svc"
    token = secrets[spec["authOptions"]["secretName"]]["auth_token"]
    groups = {
        "ray-head": (spec["headGroupSpec"], "--head"),
        "ray-worker": (
            spec["workerGroupSpecs"][0],
            f"--address={head}:{spec['headGroupSpec']['rayStartParams']['port']}",
        ),
    }
    containers = {}
    for name, template in pod_templates().items():
        [container] = template["spec"]["containers"]
        command, environment = container.get("command"), _environment(container, secrets)
        if name in groups:
            group, role = groups[name]
            command = ["ray", "start", "--block", role, *(f"--{k}={v}" for k, v in group["rayStartParams"].items())]
            environment |= {"RAY_AUTH_MODE": spec["authOptions"]["mode"], "RAY_AUTH_TOKEN": token}
        containers[name] = Container(command, environment, _probes(container))
        for step in template["spec"].get("initContainers", ()):
            environment = _environment(step, secrets)
            command = [environment[word[2:-1]] if word.startswith("$(") else word for word in step["command"]]
            containers[step["name"]] = Container(command, environment, set())
    return containers


def compose_services(secrets):
    text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda match: secrets[match[1]], COMPOSE.read_text())
    return yaml.safe_load(text.replace("$$", "$"))["services"]


def compose_containers(secrets):
    """Those that run pima's image."""
    containers = {}
    for name, service in compose_services(secrets).items():
        if service["image"].startswith("pima:"):
            check = " ".join(service.get("healthcheck", {}).get("test", ()))
            probes = {(int(port), path or None) for port, path in re.findall(r"[: ](\d{4})(/\w+)?", check)}
            containers[name] = Container(service["command"], service["environment"], probes)
    return containers


def _environment(container, secrets):
    config_maps = {each["metadata"]["name"]: each["data"] for each in of_kind("ConfigMap")}
    environment = {}
    for source in container.get("envFrom", ()):
        [(kind, reference)] = source.items()
        environment |= {"configMapRef": config_maps, "secretRef": secrets}[kind][reference["name"]]
    for variable in container.get("env", ()):
        secret = variable.get("valueFrom", {}).get("secretKeyRef")
        environment[variable["name"]] = secrets[secret["name"]][secret["key"]] if secret else variable["value"]
    return environment


def _probes(container):
    named = {port["name"]: port["containerPort"] for port in container.get("ports", ())}
    actions = [probe.get("httpGet") or probe["tcpSocket"] for key, probe in container.items() if key.endswith("Probe")]
    return {(named.get(action["port"], action["port"]), action.get("path")) for action in actions}
