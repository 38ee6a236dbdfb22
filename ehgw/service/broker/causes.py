"""Why a connection failed, in the user's words."""

import socket
import ssl

from paho.mqtt.reasoncodes import ReasonCode

from ehgw.errors import InputError
from ehgw.service.broker.mqtt import Endpoint
from ehgw.service.faults import Fault, FaultKind

_LOGIN_REFUSALS = "Bad user name or password", "Not authorized"


def silent(broker: Endpoint) -> Fault:
    return broker.fault(FaultKind.UNREACHABLE, "does not answer")


def hung_up(broker: Endpoint) -> Fault:
    return broker.fault(FaultKind.UNREACHABLE, "hung up")


def not_dialled(broker: Endpoint, error: Exception) -> Fault:
    """From the error that kept a socket from being opened, with its TLS handshake."""
    match error:
        case InputError():
            kind = FaultKind.LOGIN if "password" in str(error).partition(":")[0] else FaultKind.CERTIFICATE
            return Fault(kind, str(error), broker.table)
        case ssl.SSLCertVerificationError():
            trust = f"{broker.table}.ca_file" if broker.settings.ca_file else "this system"
            clause = f"has a certificate that is not trusted by {trust}: {error.verify_message}"
            return broker.fault(FaultKind.CERTIFICATE, clause)
        case ssl.SSLError() if "CERTIFICATE" in str(error) or "UNKNOWN_CA" in str(error):
            return broker.fault(FaultKind.CERTIFICATE, f"{_about_our_certificate(broker)} ({error.reason})")
        case ssl.SSLError() | ConnectionResetError() if broker.settings.tls:
            return broker.fault(FaultKind.UNREACHABLE, "broke off the handshake; does that port speak TLS?")
        case ConnectionRefusedError() | TimeoutError():
            return silent(broker)
        case socket.gaierror():
            return broker.fault(FaultKind.UNREACHABLE, f"cannot be found by that name ({error.strerror})")
    return broker.fault(FaultKind.UNREACHABLE, f"does not answer ({getattr(error, 'strerror', '') or error})")


def not_greeted(broker: Endpoint, *, protocol_error: bool) -> Fault:
    """For a socket that was open, and closed before the broker accepted or refused us."""
    if protocol_error:
        return broker.fault(FaultKind.UNREACHABLE, "refused the connection: it does not speak MQTT 3.1.1")
    if broker.settings.tls:  # under TLS 1.3 the broker judges our certificate only after the handshake
        clause = f"hung up after the TLS handshake; it most likely {_about_our_certificate(broker)}"
        return broker.fault(FaultKind.CERTIFICATE, clause)
    clause = f"does not answer in MQTT; if it wants TLS, set {broker.table}.tls = true"
    return broker.fault(FaultKind.UNREACHABLE, clause)


def refused(broker: Endpoint, code: ReasonCode) -> Fault:
    if str(code) in _LOGIN_REFUSALS:
        keys = f"{broker.table}.username and {broker.table}.password_file"
        return broker.fault(FaultKind.LOGIN, f"refused the login ({code}); see {keys}")
    return broker.fault(FaultKind.UNREACHABLE, f"refused the connection ({code})")


def denied(broker: Endpoint, topic: str) -> Fault:
    clause = f"did not return a message on {topic}: its ACL must let the gateway read and write that topic"
    return broker.fault(FaultKind.ACCESS, clause)


def too_large(broker: Endpoint, size: int, *, hung_up: bool) -> Fault:
    deed = "hangs up on" if hung_up else "drops"
    clause = f"{deed} a message of {size} bytes, which this site sends: its packet size limit is too small"
    return broker.fault(FaultKind.PACKET_SIZE, clause)


def no_retain(broker: Endpoint) -> Fault:
    return broker.fault(FaultKind.NO_RETAIN, "takes no retained messages, so they go as plain ones")


def rival(broker: Endpoint, site: str, who: str | None) -> Fault:
    """`who` is None while the gateway only suspects one."""
    where = f"site {site} on {broker.address}"
    if who:
        return Fault(FaultKind.RIVAL, f"{who} runs {where}, so this one sends nothing", broker.table)
    cause = f"the gateway listens for a few seconds before it takes {where}, in case another runs it"
    return Fault(FaultKind.RIVAL, cause, broker.table)


def _about_our_certificate(broker: Endpoint) -> str:
    key = f"{broker.table}.cert_file"
    return (
        f"refused our certificate, {key}" if broker.settings.cert_file else f"wants a certificate: set {key}"
    )
