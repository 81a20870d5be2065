"""Small Nav2 maps, written as the map saver writes them."""

import numpy as np

WHITE, GREY, BLACK = 254, 205, 0


def pgm(pixels):
    height, width = np.shape(pixels)
    return f"P5\n# saved\n{width} {height}\n255\n".encode() + np.uint8(pixels).tobytes()


def write_nav2_map(folder, pixels, **changes):
    """`pixels` is an array of shades with row 0 at the top, or an image file's bytes."""
    keys = {
        "image": "lab.pgm",
        "resolution": 0.05,
        "origin": [0.0, 0.0, 0.0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    } | changes
    (folder / "lab.pgm").write_bytes(pixels if isinstance(pixels, bytes) else pgm(pixels))
    path = folder / "lab.yaml"
    path.write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
    return path


def two_rooms(*doors, height=80):
    """Rooms 2 m and 3 m wide, parted by a wall at x = 2.05 m with doors of (top row, width)."""
    pixels = np.full((height, 102), WHITE)
    pixels[:, 40:42] = BLACK
    for top, width in doors:
        pixels[top : top + width, 40:42] = WHITE
    return pixels
