"""Applies the manifests to a real kube-apiserver, which checks every field and the namespace's pod security."""

import copy
import json

import pytest

from tests.support.kubernetes import api_server
from tests.support.manifests import ROOT, kubernetes_objects, of_kind, pod_templates
from tests.support.reference import shared
from tests.support.waiting import eventually

APPLY = ("apply", "--server-side", "--validate=strict", "--warnings-as-errors")


@pytest.fixture(scope="module")
def kubectl(tmp_path_factory):
    with api_server(tmp_path_factory.mktemp("kubernetes")) as run:
        # A cluster's controllers would make this account.
        account = {"apiVersion": "v1", "kind": "ServiceAccount", "metadata": {"name": "default", "namespace": "pima"}}
        assert complaints(run, *of_kind("Namespace"), account) == ""
        yield run


def complaints(kubectl, *objects):
    applied = kubectl(*APPLY, "-f", "-", text=json.dumps({"apiVersion": "v1", "kind": "List", "items": objects}))
    assert bool(applied.returncode) == bool(applied.stderr)
    return applied.stderr


def pod(name, template):
    return {
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": {"name": name, "namespace": "pima"},
        "spec": template["spec"],
    }


def test_every_built_in_object_is_accepted(kubectl):
    built_in = [each for each in kubernetes_objects() if each["kind"] != "RayCluster"]
    assert {"Deployment", "Service", "NetworkPolicy", "ConfigMap"} <= {each["kind"] for each in built_in}
    assert complaints(kubectl, *built_in) == ""
    assert "spce" in complaints(kubectl, of_kind("Service")[0] | {"spce": {}})


def test_every_pod_is_admitted_and_a_privileged_one_is_not(kubectl):
    assert complaints(kubectl, *(pod(name, template) for name, template in pod_templates().items())) == ""
    privileged = copy.deepcopy(pod_templates()["api"])
    privileged["spec"]["containers"][0]["securityContext"]["allowPrivilegeEscalation"] = True
    assert 'violates PodSecurity "restricted' in complaints(kubectl, pod("privileged", privileged))


def test_the_whole_base_applies_once_kuberays_definition_is_there(kubectl):
    kubectl("apply", "--server-side", "-f", shared("kuberay/ray.io_rayclusters.yaml")).check_returncode()
    eventually(lambda: kubectl("get", "rayclusters").returncode == 0)
    applied = kubectl(*APPLY, "-k", ROOT / "k8s/base")
    assert (applied.stderr, len(applied.stdout.splitlines())) == ("", len(kubernetes_objects()))

    misspelt = copy.deepcopy(of_kind("RayCluster")[0])
    misspelt["spec"]["workerGroupSpecs"][0]["template"]["spec"]["containers"][0]["envForm"] = []
    assert "envForm" in complaints(kubectl, misspelt)
