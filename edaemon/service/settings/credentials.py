"""Logins and certificates. They are read anew for each connection, so that renewing one needs no restart."""

import contextlib
import ssl
from pathlib import Path

import structlog

from edaemon.files.text import read_text
from edaemon.model.errors import InputError
from edaemon.service.mqtt import Broker, Credentials
from edaemon.service.settings.models import MqttSettings, TlsFiles

_LONGEST_PASSWORD = 65_535  # bytes, in MQTT

log = structlog.get_logger()


class RenewableTls:
    """Gives one context until a file changes, since making one is slow. Raises InputError only at first."""

    def __init__(self, files: TlsFiles, section: str) -> None:
        self._files, self._section = files, section
        self._read, self._context = self._contents(), _tls_context(files, section)

    def __call__(self) -> ssl.SSLContext:
        if (contents := self._contents()) != self._read:
            self._read = contents
            try:
                self._context = _tls_context(self._files, self._section)
            except InputError as error:  # a certificate may have been replaced, and its key not yet
                log.warning("the old certificates stay in use", reason=str(error))
        return self._context

    def _contents(self) -> list[bytes]:
        contents = []
        for path in filter(None, (self._files.ca_file, self._files.cert_file, self._files.key_file)):
            with contextlib.suppress(OSError):
                contents.append(path.read_bytes())
        return contents


def broker_of(settings: MqttSettings) -> Broker:
    """Raises InputError. A protocol that is left out is found by trying."""
    protocol = settings.protocol if "protocol" in settings.model_fields_set else None
    return Broker(settings.address, protocol, _credentials(settings), settings.qos, settings.retain)


def _credentials(settings: MqttSettings) -> Credentials:
    password = settings.password.get_secret_value() if settings.password else None
    if settings.password_file:
        try:
            password = read_text(settings.password_file, _LONGEST_PASSWORD).partition("\n")[0]
        except InputError as error:
            raise InputError(f"mqtt.password_file: {error}") from None
        if not password:
            raise InputError(f"mqtt.password_file: {settings.password_file}: its first line is empty")
    return Credentials(settings.username, password, _tls_context(settings, "mqtt") if settings.address.tls else None)


def _tls_context(files: TlsFiles, section: str) -> ssl.SSLContext:
    """It verifies the server's certificate and name. Raises InputError."""
    paths: dict[str, Path | None] = {"ca_file": files.ca_file}
    try:
        context = ssl.create_default_context(cafile=files.ca_file)
        if files.cert_file:
            paths = {"cert_file": files.cert_file, "key_file": files.key_file}
            # The empty passphrase makes an encrypted key fail, where OpenSSL would ask on the terminal.
            context.load_cert_chain(files.cert_file, files.key_file, password="")
    except OSError as error:
        named = " and ".join(f"{section}.{name} ({path})" for name, path in paths.items() if path)
        hint = "; give PEM files, with a key that matches and has no passphrase" * isinstance(error, ssl.SSLError)
        raise InputError(f"{named} cannot be used: {error.strerror or error}{hint}") from None
    return context
