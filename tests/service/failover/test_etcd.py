"""etcd's own words for a refusal."""

import contextlib

import pytest
from aiohttp import web

from edaemon.service.failover.etcd import Etcd, EtcdError
from tests.support.brokers import wait_for
from tests.support.etcd import etcd
from tests.support.plant import daemon_process


async def cause_of(url):
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback((client := Etcd([url], None, 30)).close)
        with pytest.raises(EtcdError) as error:
            await client.renew(1)
    return str(error.value).removeprefix(f"{url}: ")


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (400, '{"error": "etcdserver: user name is empty", "code": 3}', "etcdserver: user name is empty"),
        (400, '{"code": 3, "message": "etcdserver: user name is empty"}', "etcdserver: user name is empty"),
        (200, '{"error": {"code": 14, "message": "etcdserver: no leader"}}', "etcdserver: no leader"),
        (502, "Bad\nGateway", "it answered HTTP 502: Bad Gateway"),
        (200, '{"result": 1}', 'it answered HTTP 200: {"result": 1}'),
    ],
    ids=["3.5", "3.6", "in-a-stream", "a-proxy", "not-etcd"],
)
async def test_each_form_of_error_gives_its_cause(status, body, cause):
    async def answer(_):
        return web.Response(text=body, status=status)

    await (runner := web.ServerRunner(web.Server(answer))).setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        assert await cause_of(f"http://127.0.0.1:{runner.addresses[0][1]}") == cause
    finally:
        await runner.cleanup()


def test_an_etcd_with_its_gateway_off_is_named_as_that(need, broker, tmp_path):
    need("etcd")
    with (
        etcd("--enable-grpc-gateway=false") as members,
        daemon_process(broker, tmp_path, failover__etcd=members.url) as daemon,
    ):
        wait_for(lambda: "enable-grpc-gateway" in " ".join(daemon.state()["reasons"]), "the cause")
        assert daemon.metric("leader") == 0
