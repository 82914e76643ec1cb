import pytest

from edaemon import InputError
from edaemon.service.settings.credentials import broker_of
from edaemon.service.settings.reader import load_settings


@pytest.fixture
def load(tmp_path):
    def load(text, **flags):
        (tmp_path / "settings.toml").write_text(text)
        return load_settings(tmp_path / "settings.toml", flags)

    return load


def test_the_defaults():
    settings = load_settings(None, {})
    assert (settings.site, settings.clock, settings.mqtt.url) == ("default", "wall", "mqtt://127.0.0.1:1883")
    assert (settings.http.host, settings.http.port, settings.mqtt.unit_topics) == ("127.0.0.1", 9470, True)
    assert (settings.policy().interval_s, settings.policy().stale_after_s) == (300, 900)


def test_flags_beat_the_environment_which_beats_the_file(load, monkeypatch):
    monkeypatch.setenv("EDAEMON_FLEET", "valve-13")
    monkeypatch.setenv("EDAEMON_HTTP__PORT", "2")
    settings = load('fleet = "valve-3"\n[http]\nhost = "::1"\nport = 1\n[mqtt]\nprotocol = 5', fleet="valve-40")
    assert (settings.fleet, settings.http.host, settings.http.port) == ("valve-40", "::1", 2)


def test_paths_in_the_file_start_from_its_folder(load, tmp_path):
    settings = load('fleet = "plant.toml"\nstate_dir = "state"')
    assert (settings.fleet, settings.state_dir) == (str(tmp_path / "plant.toml"), tmp_path / "state")
    assert load('fleet = "valve-3"').fleet == "valve-3"


def test_every_mistake_is_listed_with_where_it_was_written(load, monkeypatch):
    monkeypatch.setenv("EDAEMON_MQTT_URL", "mqtt://127.0.0.1")
    monkeypatch.setenv("EDAEMON_HTTP__PORT", "many")
    with pytest.raises(InputError) as error:
        load('site = "a/#"\n[dispatch]\nintervall_s = 5\nstale_after_s = 0')
    for problem in (
        "environment: unknown setting EDAEMON_MQTT_URL; did you mean 'EDAEMON_MQTT__URL'?",
        "environment: EDAEMON_HTTP__PORT is 'many'",
        "settings.toml: site must be one level of a topic",
        "settings.toml: dispatch.intervall_s is not a setting; did you mean 'dispatch.interval_s'?",
        "settings.toml: dispatch.stale_after_s is 0; it should be greater than 0",
    ):
        assert problem in str(error.value)


def test_variables_that_kubernetes_adds_are_not_mistakes(monkeypatch):
    monkeypatch.setenv("EDAEMON_SERVICE_HOST", "127.0.0.1")
    monkeypatch.setenv("EDAEMON_PORT", "tcp://127.0.0.1:9470")
    assert load_settings(None, {}).http.port == 9470


@pytest.mark.parametrize(
    "url",
    [
        "127.0.0.1:1883",
        "mqtt://127.0.0.1:port",
        "mqtt://me:secret@127.0.0.1",
        "tcp://127.0.0.1",
        "mqtt://127.0.0.1/mqtt",
        "wss://127.0.0.1/mqtt?token=secret",
        "ws://127.0.0.1/a b",
    ],
)
def test_a_url_that_cannot_be_honoured_is_refused_without_repeating_it(load, url):
    with pytest.raises(InputError, match=r"mqtt\.url") as error:
        load(f'mqtt.url = "{url}"')
    assert "secret" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("mqtt.password = 12345", "mqtt.password must be text"),
        ('mqtt.password = "12345"', "mqtt has a password, but no username"),
        ('mqtt.ca_file = "ca.pem"', "mqtt has certificates, but no mqtts:// or wss:// URL"),
        ("mqtt.qos = 2", "mqtt.qos is 2; it should be less than or equal to 1"),
        ('http.allowed_hosts = ["plant.example:9470"]', "with no scheme or port"),
        ('http.allowed_hosts = ["http://plant.example"]', "with no scheme or port"),
        ('failover.etcd = ["http://root:12345@127.0.0.1"]', "failover.etcd holds a login"),
        ('failover.etcd = ["127.0.0.1:2379"]', "failover.etcd is not an etcd URL"),
        ('clock = "message"\nfailover.etcd = ["http://127.0.0.1"]', 'failover needs clock = "wall"'),
        ('inputs = [{to = "load"}]', "inputs, entry 1: to must be demand, units/<id>/mw"),
        ('inputs = [{topic = "a"}]', "inputs, entry 1: to is missing"),
        ('inputs = [{to = "demand", feild = "p"}]', "entry 1: feild is not a setting; did you mean 'field'?"),
        ('inputs = [{to = "demand", topic = "meters/#"}]', "without the wildcards"),
        ('inputs = [{to = "demand", unit = "mW"}]', "it should be 'MW', 'kW', 'W' or '%'"),
        ('inputs = [{to = "prices", unit = "kW"}]', "has a unit, which only demand"),
        ('inputs = [{to = "demand", topic = "edaemon/default/setpoints"}]', "among the site's own topics"),
    ],
)
def test_a_mistake_is_named_and_no_password_is_repeated(load, text, problem):
    with pytest.raises(InputError) as error:
        load(text)
    assert problem in str(error.value)
    assert "12345" not in str(error.value)


def test_each_site_has_its_own_state_folder_by_default():
    folders = {load_settings(None, {"site": site}).state_folder.resolve() for site in ("a", "b", "..")}
    assert (len(folders), len({folder.parent for folder in folders})) == (3, 1)


@pytest.mark.parametrize(
    ("key", "content", "problem"),
    [
        ("password_file", "\n", "its first line is empty"),
        ("ca_file", "?", "give PEM files"),
        ("cert_file", None, "No such file"),
    ],
)
def test_a_credential_that_cannot_be_used_is_named(key, content, problem, load, tmp_path):
    if content:
        (tmp_path / "file").write_text(content)
    with pytest.raises(InputError, match=f"mqtt.{key}.*{problem}"):
        broker_of(load(f'[mqtt]\nurl = "mqtts://127.0.0.1"\nusername = "me"\n{key} = "file"').mqtt)


@pytest.mark.parametrize(
    ("url", "whole"),
    [
        ("ws://broker.example", "ws://broker.example:80/mqtt"),
        ("WSS://broker.example/", "wss://broker.example:443/"),
        ("wss://[::1]:8084/$hub/ws", "wss://[::1]:8084/$hub/ws"),
        ("mqtts://broker.example/", "mqtts://broker.example:8883"),
    ],
)
def test_a_url_has_its_schemes_port_and_path(load, url, whole):
    assert str(load(f'mqtt.url = "{url}"').mqtt.address) == whole


def test_a_protocol_is_kept_to_only_if_it_is_given(load, monkeypatch):
    assert [broker_of(load(text).mqtt).protocol for text in ("", "mqtt.qos = 0", "mqtt.protocol = 5")] == [
        None,
        None,
        "5",
    ]
    monkeypatch.setenv("EDAEMON_MQTT__PROTOCOL", "3.1.1")
    assert broker_of(load("mqtt.qos = 0").mqtt).protocol == "3.1.1"


def test_allowed_hosts_are_parted_by_commas_in_the_environment(monkeypatch):
    monkeypatch.setenv("EDAEMON_HTTP__ALLOWED_HOSTS", "plant.example, [fd00::1]")
    assert load_settings(None, {}).http.allowed_hosts == ("plant.example", "[fd00::1]")
