"""A daemon in its own process, and a plain paho client that plays the plant."""

import contextlib
import json
import os
import queue
import socket
import subprocess
import sys
import threading
import urllib.error
import urllib.request
from collections import defaultdict

import paho.mqtt.client as paho

from tests.support.brokers import wait_for

WAIT_S = 60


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

    def get(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(self.wait_until_logged("starting")["http"] + path, timeout=WAIT_S) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()


@contextlib.contextmanager
def daemon_process(broker, state_dir, fleet="multifuel-10", ready=True, **settings):
    """Settings are named as in the environment, like `dispatch__interval_s`."""
    settings = {"mqtt__url": broker, "state_dir": state_dir, "http__port": 0, **settings}
    env = os.environ | {f"EDAEMON_{name.upper()}": str(value) for name, value in settings.items()}
    command = [sys.executable, "-m", "edaemon", "run", "--fleet", str(fleet)]
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as process:
        daemon = DaemonProcess(process)
        try:
            if ready:
                daemon.wait_until_logged("ready")
            yield daemon
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()
                daemon.reader.join()


class Plant:
    """Topics are given without `edaemon/<site>/`."""

    def __init__(self, broker, site="default", protocol=paho.MQTTv5):
        self._root, self._inboxes, self._lock = f"edaemon/{site}/", defaultdict(queue.Queue), threading.Lock()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, f"test{os.urandom(6).hex()}", protocol=protocol)
        subscribed = threading.Event()
        self._client.on_message = lambda _client, _data, message: self.inbox(message.topic).put(message)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.connect(broker.host, broker.port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.loop_start()
        self._client.subscribe(self._root + "#", qos=1)
        assert subscribed.wait(WAIT_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        self._client.on_message = None

    def inbox(self, topic):
        with self._lock:
            return self._inboxes[topic.removeprefix(self._root)]

    def send(self, topic, body, retain=False):
        payload = body if isinstance(body, bytes) else json.dumps(body)
        self._client.publish(self._root + topic, payload, qos=1, retain=retain).wait_for_publish(WAIT_S)

    def next(self, topic, **fields):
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
