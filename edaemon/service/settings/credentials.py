"""Logins and certificates. They are read anew for each connection, so that renewing one needs no restart."""

import ssl
from pathlib import Path

from edaemon.files.text import read_text
from edaemon.model.errors import InputError
from edaemon.service.mqtt import Credentials
from edaemon.service.settings.models import MqttSettings, TlsFiles

_LONGEST_PASSWORD = 65_535  # bytes, in MQTT


def broker_credentials(settings: MqttSettings) -> Credentials:
    """Raises InputError."""
    password = settings.password.get_secret_value() if settings.password else None
    if settings.password_file:
        try:
            password = read_text(settings.password_file, _LONGEST_PASSWORD).partition("\n")[0]
        except InputError as error:
            raise InputError(f"mqtt.password_file: {error}") from None
        if not password:
            raise InputError(f"mqtt.password_file: {settings.password_file}: its first line is empty")
    return Credentials(settings.username, password, tls_context(settings, "mqtt") if settings.address.tls else None)


def tls_context(files: TlsFiles, section: str) -> ssl.SSLContext:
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
