"""A 32-bit range coder. A symbol is the part `start` to `start + count` of 2^`bits`, with bits ≤ 16."""

from ehgw.wire.messages import Drop, MessageError

_TOP = 1 << 32
_BOTTOM = 1 << 24
_CHUNK_BITS = 16
_LENGTH_BITS = 5


def number_bits(number: int) -> int:
    """What `put_number` spends."""
    return _LENGTH_BITS + max(0, _folded(number).bit_length() - 1)


def _folded(number: int) -> int:
    return 2 * number if number >= 0 else -2 * number - 1


class Writer:
    __slots__ = ("_bytes", "_low", "_range")

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._low = 0
        self._range = _TOP - 1

    def put(self, start: int, count: int, bits: int) -> None:
        unit = self._range >> bits
        low = self._low + start * unit
        span = count * unit
        if low >= _TOP:
            low -= _TOP
            self._carry()
        while span < _BOTTOM:
            self._bytes.append(low >> 24)
            low = (low & 0xFFFFFF) << 8
            span <<= 8
        self._low = low
        self._range = span

    def put_bits(self, value: int, bits: int) -> None:
        """The low bits of `value`, lowest chunk first."""
        while bits > 0:
            chunk = bits if bits < _CHUNK_BITS else _CHUNK_BITS
            self.put(value & ((1 << chunk) - 1), 1, chunk)
            value >>= chunk
            bits -= chunk

    def put_number(self, number: int) -> None:
        """A signed number below 2^30 in magnitude: its length, then all but its leading bit."""
        folded = _folded(number)
        self.put_bits(folded.bit_length(), _LENGTH_BITS)
        self.put_bits(folded, folded.bit_length() - 1)

    def finish(self) -> bytes:
        """One more byte, which with zeros after it lies inside the range."""
        last = (self._low + _BOTTOM - 1) >> 24
        if last > 0xFF:
            self._carry()
        return bytes(self._bytes) + bytes([last & 0xFF])

    def _carry(self) -> None:
        place = len(self._bytes) - 1
        while self._bytes[place] == 0xFF:
            self._bytes[place] = 0
            place -= 1
        self._bytes[place] += 1


class Reader:
    __slots__ = ("_bytes", "_code", "_next", "_range", "_unit")

    def __init__(self, stream: bytes) -> None:
        self._bytes = stream + bytes(3)
        self._code = int.from_bytes(self._bytes[:4])
        self._next = 4
        self._range = _TOP - 1
        self._unit = 0

    def peek(self, bits: int) -> int:
        """A point inside the next symbol. `take` must follow."""
        self._unit = unit = self._range >> bits
        point = self._code // unit
        if point >> bits:
            raise MessageError(Drop.BAD_FRAME, "the frame is damaged")
        return point

    def take(self, start: int, count: int) -> None:
        code = self._code - start * self._unit
        span = count * self._unit
        while span < _BOTTOM:
            try:
                code = code << 8 | self._bytes[self._next]
            except IndexError:
                raise MessageError(Drop.BAD_FRAME, "the frame ends before its samples do") from None
            self._next += 1
            span <<= 8
        self._code = code
        self._range = span

    def take_bits(self, bits: int) -> int:
        value = done = 0
        while done < bits:
            part = self.peek(bits - done if bits - done < _CHUNK_BITS else _CHUNK_BITS)
            self.take(part, 1)
            value |= part << done
            done += _CHUNK_BITS
        return value

    def take_number(self) -> int:
        length = self.take_bits(_LENGTH_BITS)
        folded = 1 << (length - 1) | self.take_bits(length - 1) if length else 0
        return ~(folded >> 1) if folded & 1 else folded >> 1

    def finish(self) -> None:
        if self._next != len(self._bytes) or self._code >= _BOTTOM:
            raise MessageError(Drop.BAD_FRAME, "the frame does not end where its samples do")
