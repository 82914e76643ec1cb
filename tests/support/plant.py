"""A daemon in its own process, and a plain paho client that plays the plant."""

import contextlib
import json
import os
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from collections import defaultdict

import paho.mqtt.client as paho

from tests.support.brokers import wait_for
from tests.support.forking import Forked

WAIT_S = 60


def _open(url, data=None, headers=()):
    request = urllib.request.Request(url, data, dict(headers))
    return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=WAIT_S)


def fetch(url, data=None, headers=()):
    try:
        with _open(url, data, headers) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()


class DaemonProcess:
    def __init__(self, process):
        self.process, self.lines = process, []
        self.reader = threading.Thread(target=lambda: [self.lines.append(line) for line in process.stderr])
        self.reader.start()

    def logged(self, event):
        return [entry for entry in map(json.loads, list(self.lines)) if entry["event"] == event]

    def wait_until_logged(self, event, times=1):
        def seen():
            assert self.process.poll() is None or len(self.logged(event)) >= times, "".join(self.lines)
            return self.logged(event)[times - 1 :]

        return wait_for(seen, f"the daemon to log {event}")[0]

    def metric(self, sample):
        """The value of `edaemon_<sample>`, or None."""
        values = dict(line.rsplit(" ", 1) for line in self.get("/metrics")[1].splitlines())
        return float(values[f"edaemon_{sample}"]) if f"edaemon_{sample}" in values else None

    def state(self):
        return json.loads(self.get("/api/state")[1])

    def losses(self):
        """Why each connection to the broker ended, or was not made."""
        return [entry["reason"] for entry in self.logged("broker unavailable; retrying")]

    @property
    def url(self):
        return self.wait_until_logged("starting")["http"]

    def open(self, path):
        return _open(self.url + path)

    def get(self, path, data=None):
        return fetch(self.url + path, data)


@contextlib.contextmanager
def daemon_process(broker, state_dir, fleet="multifuel-10", ready=True, config=None, forked=True, **settings):
    """Settings are named as in the environment, like `dispatch__interval_s`."""
    settings = {"mqtt__url": broker, "state_dir": state_dir, "http__port": 0, **settings}
    env = os.environ | {f"EDAEMON_{name.upper()}": str(value) for name, value in settings.items()}
    words = ["run", "--fleet", str(fleet), *(["--config", str(config)] if config else [])]
    command = [sys.executable, "-m", "edaemon", *words]
    with (
        Forked(words, env)
        if forked
        else subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as process
    ):
        daemon = DaemonProcess(process)
        try:
            if ready:
                daemon.wait_until_logged("ready")
            yield daemon
        finally:
            process.terminate()
            process.send_signal(signal.SIGCONT)
            try:
                process.wait(20)
            finally:
                process.kill()
                daemon.reader.join()


class Plant:
    """Topics are given without `edaemon/<site>/`."""

    def __init__(self, broker, site="default", protocol=paho.MQTTv5, login=None, watch="#", qos=1):
        self._root, self._inboxes, self._lock = f"edaemon/{site}/", defaultdict(queue.Queue), threading.Lock()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, f"test{os.urandom(6).hex()}", protocol=protocol)
        self._qos, subscribed = qos, threading.Event()
        self._client.on_message = lambda _client, _data, message: self.inbox(message.topic).put(message)
        self._client.on_subscribe = lambda *_: subscribed.set()
        if login:
            self._client.username_pw_set(*login)
        self._client.max_inflight_messages_set(0)
        self._client.connect(broker.host, broker.port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.loop_start()
        self._client.subscribe(self._whole(watch), qos=qos)
        assert subscribed.wait(WAIT_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        self._client.on_message = None

    def _whole(self, topic):
        """A topic that starts with a slash is outside the site."""
        return topic[1:] if topic.startswith("/") else self._root + topic

    @property
    def topics(self):
        """Those that anything has come on, or that a test has waited on."""
        with self._lock:
            return set(self._inboxes)

    def inbox(self, topic):
        with self._lock:
            return self._inboxes[topic.removeprefix(self._root)]

    def send(self, topic, body, retain=False, wait=True):
        payload = body if isinstance(body, bytes) else json.dumps(body)
        sent = self._client.publish(self._whole(topic), payload, qos=self._qos, retain=retain)
        if wait:
            sent.wait_for_publish(WAIT_S)

    def drain(self, topic):
        inbox = self.inbox(topic)
        return [json.loads(inbox.get().payload) for _ in range(inbox.qsize())]

    def until(self, topic, condition):
        deadline = time.monotonic() + WAIT_S
        while not condition(body := self.next(topic)):
            assert time.monotonic() < deadline, body
        return body

    def until_outputs(self, **mws):
        return self.until("setpoints", lambda body: all(abs(body["units"][n]["mw"] - mws[n]) < 1e-3 for n in mws))

    def until_reason(self, text, topic="status"):
        return self.until(topic, lambda body: any(text in reason for reason in body["reasons"]))

    def next(self, topic, /, **fields):
        """The next message on the topic that has these fields; None for an empty one."""
        while True:
            payload = self.inbox(topic).get(timeout=WAIT_S).payload
            body = json.loads(payload) if payload else None
            if all(body and body[key] == value for key, value in fields.items()):
                return body

    def ask(self, mw, **fields):
        name = os.urandom(4).hex()
        self.send("demand", {"mw": mw, "id": name, **fields})
        return self.next("setpoints", id=name)
