"""Proxies and a company's certificate authority, set in .env."""

import os
import socket
import ssl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import certifi
import grpc
import httpx
import pytest
import trustme

from pipeline.settings import Settings
from pipeline.sources.web_client import keep_grpc_off_the_proxy, new_client
from tests.support.proxies import Proxy
from tests.support.web_server import WebServer

pytestmark = pytest.mark.portability

NAME = "files.invalid"


@pytest.fixture(autouse=True)
def _own_environment(_no_settings):
    with patch.dict(os.environ):
        yield


@pytest.fixture
def secure(folder):
    """The folder over TLS, with a certificate from the authority in ca.pem."""
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.cert_pem.write_to_path("ca.pem")
    authority.issue_cert("127.0.0.1", NAME).configure_cert(context)
    folder.curves()
    server = WebServer(folder.root)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    server.url = server.url.replace("http:", "https:")
    with server:
        yield server


@pytest.fixture
def remote_url(secure, monkeypatch):
    """The same server under a name that is not loopback's."""
    resolve = socket.getaddrinfo

    def resolve_name(host, *rest, **options):
        return resolve("127.0.0.1" if host == NAME else host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", resolve_name)
    return secure.url.replace("127.0.0.1", NAME)


def write_env(*lines):
    Path(".env").write_text("\n".join(lines))


def ingest(hupx, url, code=0):
    hupx.set(SOURCE=url, REPORTS="dam_curves")
    return hupx("ingest", "--from", "2026-01-15", "--to", "2026-01-15", code=code)


@pytest.mark.parametrize(
    ("name", "scheme"), [("HTTPS_PROXY", "http"), ("https_proxy", "http"), ("ALL_PROXY", "socks5")]
)
def test_files_load_through_a_proxy_from_a_private_authority(
    hupx, db, secure, remote_url, name, scheme
):
    with Proxy(scheme, secure) as proxy:
        write_env(f"{name}={proxy.url}", "SSL_CERT_FILE=ca.pem")
        ingest(hupx, remote_url)
    assert set(proxy.asked_for) == {f"{NAME}:{secure.server_port}"}
    assert db.prices() == [50] * 96


@pytest.mark.parametrize(("name", "value"), [("NO_PROXY", NAME), ("https_proxy", "")])
def test_the_environment_can_switch_the_proxy_off(secure, remote_url, name, value):
    os.environ[name] = value
    with Proxy("http", secure) as proxy:
        write_env(f"HTTPS_PROXY={proxy.url}", "SSL_CERT_FILE=ca.pem")
        Settings.load()
        with new_client(30) as client:
            assert client.get(remote_url).is_success
    assert proxy.asked_for == []


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
@pytest.mark.parametrize("name", ["http_proxy", "ALL_PROXY"])
def test_loopback_is_reached_without_the_proxy(web, webhook, name, host):
    os.environ[name] = webhook.url
    with new_client(30) as client:
        client.get(web.url.replace("127.0.0.1", host))
    assert (len(web.requests), webhook.requests) == (1, [])


@pytest.mark.parametrize("is_kept_off", [False, True])
def test_grpc_on_tcp_is_kept_off_the_proxy(is_kept_off):
    server = grpc.server(ThreadPoolExecutor(1))
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    connect = f"grpc.channel_ready_future(grpc.insecure_channel('localhost:{port}')).result(60)"
    with Proxy("http", SimpleNamespace(server_address=("127.0.0.1", port))) as proxy:
        os.environ["https_proxy"] = proxy.url
        if is_kept_off:
            keep_grpc_off_the_proxy()
        subprocess.run([sys.executable, "-c", f"import grpc; {connect}"], check=True)
    server.stop(0)
    assert proxy.asked_for == ([] if is_kept_off else [f"localhost:{port}"])


def test_a_child_process_in_another_folder_gets_the_settings(secure, folder):
    script = f"import httpx; httpx.get('{secure.url}').raise_for_status()"
    with Proxy("http", secure) as proxy:
        write_env(f"HTTPS_PROXY={proxy.url}", "SSL_CERT_FILE=ca.pem")
        environment = Settings.load().as_environment()
        subprocess.run([sys.executable, "-c", script], env=environment, cwd=folder.root, check=True)
    assert len(proxy.asked_for) == 1


def test_a_private_authority_adds_to_the_public_ones(secure, monkeypatch):
    monkeypatch.setattr(certifi, "where", lambda: "ca.pem")
    trustme.CA().cert_pem.write_to_path("company.pem")
    os.environ["SSL_CERT_FILE"] = "company.pem"
    with new_client(30) as client:
        assert client.get(secure.url).is_success


@pytest.mark.system
def test_apprise_trusts_the_private_authority_too(bare_hupx, secure):
    bare_hupx.set(NOTIFY_URLS=secure.url.replace("https:", "jsons:"))
    assert bare_hupx.start("alerts", "test").wait() == 1
    write_env("SSL_CERT_FILE=ca.pem")
    assert bare_hupx.start("alerts", "test").wait() == 0
    assert [request.json["title"] for request in secure.requests] == ["HUPX test"]


def test_an_authority_may_be_in_der_format(secure):
    Path("ca.cer").write_bytes(ssl.PEM_cert_to_DER_cert(Path("ca.pem").read_text()))
    os.environ["SSL_CERT_FILE"] = "ca.cer"
    with new_client(30) as client:
        assert client.get(secure.url).is_success


def test_a_trusted_certificate_for_another_host_is_refused(secure):
    os.environ["SSL_CERT_FILE"] = "ca.pem"
    with new_client(30) as client, pytest.raises(httpx.ConnectError, match="mismatch"):
        client.get(secure.url.replace("127.0.0.1", "localhost"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "name its certificate in SSL_CERT_FILE"),
        ("SSL_CERT_FILE=missing.pem", "missing.pem, which cannot be read"),
        ("SSL_CERT_FILE=.env", "not a certificate in PEM or DER format"),
        ("ALL_PROXY=socks4://me:s3cret@127.0.0.1:9", "The proxy settings cannot be used"),
        ("HTTPS_PROXY=http://me:s3cret/@127.0.0.1:9", "The proxy settings cannot be used"),
    ],
)
def test_a_wrong_setting_is_explained(hupx, secure, line, message):
    write_env(line)
    finished = ingest(hupx, secure.url, code=1)
    assert message in finished.out + finished.err
    assert "s3cret" not in finished.out + finished.err
    assert secure.requests == []


@pytest.mark.parametrize("is_silent", [False, True])
def test_a_socks_proxy_that_hangs_up_or_stays_silent_fails_the_request(remote_url, is_silent):
    def hang_up():
        with listener.accept()[0] as connection:
            connection.recv(100)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        if not is_silent:
            threading.Thread(target=hang_up, daemon=True).start()
        os.environ["ALL_PROXY"] = f"socks5://127.0.0.1:{listener.getsockname()[1]}"
        expected = httpx.TimeoutException if is_silent else httpx.ProxyError
        with new_client(0.2 if is_silent else 30) as client, pytest.raises(expected):
            client.get(remote_url)
