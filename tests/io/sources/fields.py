"""H.264 coded as fields, as camcorders write it and x264 cannot. Its macroblocks are raw."""

import re


def unsigned(number):
    """An Exp-Golomb code."""
    return f"{number + 1:b}".zfill(2 * (number + 1).bit_length() - 1)


def unit(header, bits):
    bits += "1" + "0" * (-(len(bits) + 1) % 8)
    payload = int(bits, 2).to_bytes(len(bits) // 8)
    return b"\0\0\0\1" + bytes([header]) + re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", payload)


def parameter_sets(columns, rows):
    main_profile = f"{77:08b}{0:08b}{30:08b}"
    order = "".join(map(unsigned, (0, 4, 0, 4, 2))) + "0"  # eight bits for frame and field numbers
    size = unsigned(columns - 1) + unsigned(rows // 2 - 1) + "0010"
    timing = f"100001{1:032b}{50:032b}10000"
    picture = "1100111000111100"
    return unit(0x67, main_profile + order + size + timing) + unit(0x68, picture)


def picture(luma, number, field):
    """A frame, or its field 0 or 1. `number` counts from the key frame."""
    key = number == 0 and not field
    bits = unsigned(0) + unsigned(7) + unsigned(0) + f"{number:08b}"
    bits += "0" if field is None else f"1{field}"
    bits += unsigned(0) * key + f"{2 * number + (field or 0):08b}" + ("00" if key else "0")
    bits += unsigned(0) + unsigned(1)
    luma = luma if field is None else luma[field::2]
    for top in range(0, luma.shape[0], 16):
        for left in range(0, luma.shape[1], 16):
            bits += unsigned(25)
            samples = luma[top : top + 16, left : left + 16].tobytes() + b"\x80" * 128
            bits += "0" * (-len(bits) % 8) + f"{int.from_bytes(samples):03072b}"
    return unit(0x65 if key else 0x61, bits)


def write_fields(path, frames, group=10):
    """Every seventh frame is coded whole, as an adaptive encoder may choose."""
    with path.open("wb") as file:
        for index, frame in enumerate(frames):
            luma = (frame[..., 0] * (219 / 255) + 16.5).astype("u1")
            if index % group == 0:
                file.write(parameter_sets(luma.shape[1] // 16, luma.shape[0] // 16))
            for field in [None] if index % 7 == 6 else [0, 1]:
                file.write(picture(luma, index % group, field))
    return path
