"""The binary frame: a dithered quantiser and a range coder. docs/frame.md specifies it."""

from ehgw.wire.codec.decoder import Decoded, decode
from ehgw.wire.codec.encoder import encode, encode_readings
from ehgw.wire.codec.frame import is_for_slot, max_bytes, min_bits

__all__ = ["Decoded", "decode", "encode", "encode_readings", "is_for_slot", "max_bytes", "min_bits"]
