"""Hamming codes: the check bits are the XOR of the positions of the data bits that are set.

Data bits take the positions 3, 5, 6, 7, 9, ... in order, lowest bit first.
"""

from omnikick_radio.dialect import inline


@inline
def check_bits(data: int) -> int:
    check = 0
    position = 3
    while data:
        if data & 1:
            check ^= position
        data >>= 1
        position += 1
        if not position & (position - 1):
            position += 1
    return check


@inline
def parity(bits: int) -> int:
    odd = 0
    while bits:
        odd ^= bits & 1
        bits >>= 1
    return odd


@inline
def flipped_bit(syndrome: int, data_bits: int) -> int:
    """The mask of the data bit that a syndrome blames: 0 for a check bit, -1 for no such bit."""
    mask = 0
    if syndrome & (syndrome - 1):
        index = syndrome - 3 - int(syndrome > 4) - int(syndrome > 8) - int(syndrome > 16)
        mask = 1 << index if index < data_bits else -1
    return mask
