"""The links that this computer offers."""

import logging
import warnings

# These reach out to a network, or exist only in memory.
_NOT_ADAPTERS = {"virtual", "udp_multicast", "socketcand", "remote", "serial", "slcan"}


def serial_ports() -> dict[str, str]:
    """Descriptions, by the text that `--link` takes."""
    from serial.tools.list_ports import comports

    return {f"serial:{port.device}": port.description for port in sorted(comports())}


def can_adapters() -> dict[str, str]:
    import can

    logging.disable(logging.CRITICAL)  # every vendor's library that is not installed says so
    try:
        with warnings.catch_warnings(action="ignore"):
            found = can.detect_available_configs(sorted(can.VALID_INTERFACES - _NOT_ADAPTERS))
    finally:
        logging.disable(logging.NOTSET)
    return {f"can:{config['interface']}:{config['channel']}": str(config["interface"]) for config in found}
