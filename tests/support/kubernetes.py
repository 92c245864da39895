"""A real Kubernetes API server on loopback. It validates, admits and stores objects, and runs no pods."""

import secrets
import subprocess
from contextlib import contextmanager

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.processes import Server, answers, free_ports
from tests.support.programs import installed


@contextmanager
def api_server(folder):
    """Yields a function that runs kubectl against it, and returns the finished process."""
    programs = {name: installed(name) for name in ("etcd", "kube-apiserver", "kubectl")}
    client_port, peer_port, port = free_ports(3)
    store, peer, token = f"http://127.0.0.1:{client_port}", f"http://127.0.0.1:{peer_port}", secrets.token_hex(16)
    (folder / "tokens.csv").write_text(f"{token},tester,1,system:masters\n")
    (folder / "accounts.key").write_bytes(_private_key())
    (folder / "kubeconfig").touch()  # so that the user's own clusters are never read

    def kubectl(*arguments, text=None):
        command = [
            *(programs["kubectl"], "--kubeconfig=kubeconfig", "--cache-dir=cache", f"--token={token}"),
            *(f"--server=https://127.0.0.1:{port}", "--certificate-authority=certificates/apiserver.crt"),
        ]
        return subprocess.run([*command, *arguments], input=text, capture_output=True, text=True, cwd=folder)

    etcd = [
        *(programs["etcd"], "--data-dir=etcd", f"--listen-client-urls={store}", f"--advertise-client-urls={store}"),
        *(f"--listen-peer-urls={peer}", f"--initial-advertise-peer-urls={peer}", f"--initial-cluster=default={peer}"),
    ]
    api = [
        *(programs["kube-apiserver"], f"--etcd-servers={store}", f"--secure-port={port}", "--cert-dir=certificates"),
        *("--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none"),
        *("--token-auth-file=tokens.csv", "--service-account-issuer=pima", "--service-cluster-ip-range=10.0.0.0/24"),
        *("--service-account-key-file=accounts.key", "--service-account-signing-key-file=accounts.key"),
    ]
    with (
        Server(etcd, folder / "etcd.log", lambda: answers(f"{store}/health"), cwd=folder),
        Server(api, folder / "api.log", lambda: kubectl("get", "--raw=/readyz").returncode == 0, cwd=folder),
    ):
        yield kubectl


def _private_key():
    form = serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL, serialization.NoEncryption()
    return ec.generate_private_key(ec.SECP256R1()).private_bytes(*form)
