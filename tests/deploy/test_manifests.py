"""What can be known of the deployment without running it."""

import os
import re
import shutil
import subprocess
import tomllib
from collections import defaultdict
from importlib.metadata import version

from pima_services import isolation
from pima_services.settings import Settings
from tests.support import manifests
from tests.support.manifests import DOCKERFILE, ROOT, of_kind, pod_templates
from tests.support.programs import installed


def selects(selector, labels):
    expressions = selector.get("matchExpressions", ())
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        labels.get(each["key"]) in each["values"] for each in expressions
    )


def allowed(direction, pod, peer, port):
    """Whether the network policies let `pod` talk with `peer`, which is None outside the cluster."""
    labels = {name: template["metadata"]["labels"] for name, template in pod_templates().items()}
    side = {"ingress": "from", "egress": "to"}[direction]
    policies = [each["spec"] for each in of_kind("NetworkPolicy") if selects(each["spec"]["podSelector"], labels[pod])]
    if not any(direction.title() in policy["policyTypes"] for policy in policies):
        return True
    return any(
        ("ports" not in rule or port in [each["port"] for each in rule["ports"]])
        and (
            side not in rule
            or any(peer and "podSelector" in each and selects(each["podSelector"], labels[peer]) for each in rule[side])
        )
        for policy in policies
        for rule in policy.get(direction, ())
    )


def test_the_pool_may_grow_as_far_as_the_cluster_can():
    [ray], [config] = of_kind("RayCluster"), of_kind("ConfigMap")
    [group] = ray["spec"]["workerGroupSpecs"]
    cpus = int(group["template"]["spec"]["containers"][0]["resources"]["limits"]["cpu"])
    assert ray["spec"]["enableInTreeAutoscaling"]
    assert int(config["data"]["PIMA_WORKERS"]) == group["maxReplicas"] * cpus


def test_every_pod_is_limited_probed_and_unprivileged():
    assert set(pod_templates()) == {"api", "worker", "mlflow", "ray-head", "ray-worker"}
    for template in pod_templates().values():
        [container] = template["spec"]["containers"]
        assert {"cpu", "memory"} <= container["resources"]["limits"].keys() & container["resources"]["requests"].keys()
        assert {"livenessProbe", "readinessProbe"} <= container.keys()
        assert template["spec"]["securityContext"]["runAsNonRoot"]
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert not container["securityContext"]["allowPrivilegeEscalation"]
    assert of_kind("Secret") == []


def test_rays_workers_are_probed_where_they_listen():
    [group] = of_kind("RayCluster")[0]["spec"]["workerGroupSpecs"]
    [container] = group["template"]["spec"]["containers"]
    probed = {container[probe]["tcpSocket"]["port"] for probe in ("livenessProbe", "readinessProbe")}
    assert probed == {int(group["rayStartParams"]["node-manager-port"])}


def test_each_service_leads_to_a_port_of_one_deployment():
    for service in of_kind("Service"):
        selector = {"matchLabels": service["spec"]["selector"]}
        [pod] = [each for each in pod_templates().values() if selects(selector, each["metadata"]["labels"])]
        assert service["spec"]["ports"][0]["targetPort"] == pod["spec"]["containers"][0]["ports"][0]["name"]


def test_the_network_policies_open_just_the_calls_that_pima_makes():
    pods, ray = set(pod_templates()), {"worker", "ray-head", "ray-worker"}

    def open_at(port):
        return {(a, b) for a in pods for b in pods if allowed("egress", a, b, port) and allowed("ingress", b, a, port)}

    within_ray = {(a, b) for a in ray for b in ray}
    assert open_at(6379) == open_at(8000) == within_ray
    assert open_at(5000) - within_ray == {("api", "mlflow"), ("worker", "mlflow")}
    assert {pod for pod in pods if allowed("egress", pod, None, 5432)} == {"api", "worker", "mlflow"}
    assert {pod for pod in pods if allowed("egress", pod, None, 443)} == pods
    assert not any(allowed("egress", pod, None, 80) or allowed("ingress", pod, None, 6379) for pod in pods)


def test_versions_follow_the_package():
    image = "pima:" + tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert {each["spec"]["containers"][0]["image"] for each in pod_templates().values()} == {image}
    images = {service["image"] for service in manifests.compose_services(defaultdict(lambda: "x")).values()}
    assert {each for each in images if each.startswith("pima")} == {image}
    assert of_kind("RayCluster")[0]["spec"]["rayVersion"].split(".")[:2] == version("ray").split(".")[:2]


def test_the_manuals_overlay_changes_every_image_and_the_bucket(tmp_path):
    shutil.copytree(ROOT / "k8s/base", tmp_path / "base")
    (tmp_path / "mine").mkdir()
    overlay = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/deployment.md").read_text(), re.DOTALL)[1]
    (tmp_path / "mine/kustomization.yaml").write_text(overlay)
    built = subprocess.check_output([installed("kubectl"), "kustomize", tmp_path / "mine"], text=True)
    assert set(re.findall(r"image: (.*):", built)) == {"YOUR_REGISTRY/pima"}
    assert set(re.findall(r"s3://(\w+)", built)) == {"YOUR_BUCKET"}
    assert len(set(re.findall(r"name: (pima-\w{10})$", built, re.MULTILINE))) == 1  # the generated ConfigMap


def test_every_pima_variable_is_a_setting():
    files = [DOCKERFILE, manifests.COMPOSE, *(ROOT / "k8s").rglob("*.yaml")]
    used = {name for file in files for name in re.findall(r"\b(PIMA_\w+)[=:\n]", file.read_text())}
    assert "PIMA_DATABASE_URL" in used
    assert used <= set(map(Settings.variable, Settings.model_fields))


def test_the_dockerfile_copies_what_exists():
    text = DOCKERFILE.read_text()
    copied = {name for line in re.findall(r"^COPY (?!--)(.*) \S+$", text, re.MULTILINE) for name in line.split()}
    assert [name for name in copied if not (ROOT / name).exists()] == []
    assert {f"!{name}" for name in copied} <= set(DOCKERFILE.with_suffix(".dockerignore").read_text().split())
    assert re.findall(r"^USER (.*)", text, re.MULTILINE) == ["10001:10001"]


def test_the_image_keeps_ray_and_mlflow_from_calling_out():
    environment = manifests.image_environment()
    assert (isolation.RAY | isolation.MLFLOW | isolation.BOTO3 | isolation.PLAIN_UPLOADS).items() <= environment.items()
    assert f"{environment['HOME']}/ray_bootstrap_config.yaml" in DOCKERFILE.read_text()


def test_compose_accepts_its_file_only_with_the_four_secrets():
    command = [installed("docker-compose"), "--env-file", os.devnull, "-f", manifests.COMPOSE, "config", "--quiet"]
    secrets = dict.fromkeys(["PIMA_API_TOKEN", "POSTGRES_PASSWORD", "RAY_AUTH_TOKEN", "S3_SECRET_KEY"], "secret")
    assert subprocess.run(command, env=secrets, capture_output=True, text=True, check=True).stderr == ""
    assert "set it in deploy/.env" in subprocess.run(command, env={}, capture_output=True, text=True).stderr


def test_compose_publishes_ports_on_loopback_only():
    services = manifests.compose_services(defaultdict(lambda: "x"))
    assert {port.split(":")[0] for service in services.values() for port in service.get("ports", ())} == {"127.0.0.1"}
    assert {name for service in services.values() for name in service.get("depends_on", ())} <= services.keys()
