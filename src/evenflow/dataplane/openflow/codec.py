"""os-ken's messages as a plain codec. Its controller, with its threads, is never loaded."""

import logging
import struct
from typing import Any

from os_ken.exception import OSKenException
from os_ken.ofproto import ofproto_parser, ofproto_protocol
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

__all__ = ["HEADER", "PROTOCOL", "Message", "decode", "encode", "ofp", "parser"]

Message = Any
PROTOCOL = ofproto_protocol.ProtocolDesc(ofp.OFP_VERSION)
"""The first argument of every message."""
HEADER = struct.Struct("!BBHI")
"""Version, type, length and transaction id."""

# It would print a traceback for each malformed message, which `decode` reports by itself.
ofproto_parser.LOG.setLevel(logging.CRITICAL)


def encode(message: Message, xid: int) -> bytes:
    message.xid = xid
    message.serialize()
    return bytes(message.buf)


def decode(data: bytes) -> Message | None:
    """None for what cannot be understood."""
    version, kind, length, xid = HEADER.unpack_from(data)
    if version != ofp.OFP_VERSION:
        return None
    try:
        return ofproto_parser.msg(PROTOCOL, version, kind, length, xid, data)
    except OSKenException:
        return None
