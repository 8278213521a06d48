"""The server's side of TLS."""

import ssl

from lumastack_formats.errors import InputError
from lumastack_server.settings import Settings


def server_context(settings: Settings) -> ssl.SSLContext | None:
    """None without a certificate. Files that cannot be used raise an InputError."""
    certificate, key = settings.tls_certificate, settings.tls_key
    if certificate is None:
        return None
    files = f"{certificate} with {key}" if key else str(certificate)

    def refuse_to_ask() -> str:
        raise InputError(f"cannot use {files} for TLS: take the passphrase off the key")

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    # A ticket that arrives while a threaded WebSocket client writes can stall its handshake.
    context.num_tickets = 0
    try:
        context.load_cert_chain(certificate, key, refuse_to_ask)
    except OSError as error:
        reason = "no certificate and key that match" if isinstance(error, ssl.SSLError) else None
        raise InputError(
            f"cannot use {files} for TLS ({reason or error.strerror}): "
            "give PEM files with --tls-certificate and --tls-key"
        ) from None
    return context
