// A looping GIF89a writer. Each frame stores only the pixels that differ from the one before.

const GIF_UNCHANGED = 255;
const LZW_CLEAR = 256;
const LZW_END = 257;
const LZW_CODES = 4096;
const twoBytes = (value) => [value & 255, value >> 8];
const ascii = (text) => [...text].map((letter) => letter.charCodeAt(0));

function lzw(indices) {
  const bytes = [];
  let [buffer, buffered, codeBits, nextCode] = [0, 0, 9, LZW_END + 1];
  const emit = (code) => {
    buffer |= code << buffered;
    for (buffered += codeBits; buffered >= 8; buffered -= 8, buffer >>= 8) bytes.push(buffer & 255);
  };
  const codes = new Map();
  emit(LZW_CLEAR);
  let prefix = indices[0];
  for (let at = 1; at <= indices.length; at++) {
    const longer = at < indices.length ? (prefix << 8) | indices[at] : -1;
    const known = codes.get(longer);
    if (known !== undefined) {
      prefix = known;
      continue;
    }
    emit(prefix);
    prefix = indices[at];
    if (nextCode === LZW_CODES) {
      emit(LZW_CLEAR);
      codes.clear();
      [codeBits, nextCode] = [9, LZW_END + 1];
    } else {
      if (nextCode === 1 << codeBits) codeBits++;
      codes.set(longer, nextCode++);
    }
  }
  emit(LZW_END);
  if (buffered) bytes.push(buffer);
  return bytes;
}

class GifWriter {
  /** `colours` are at most 255 "#rrggbb"; each pixel takes the nearest. */
  constructor(width, height, colours, frameMs) {
    this.size = [...twoBytes(width), ...twoBytes(height)];
    this.delay = twoBytes(frameMs / 10);
    this.palette = colours.map(channels);
    this.nearest = new Map();
    const table = new Uint8Array(3 * 256);
    table.set(this.palette.flat());
    this.parts = [
      [...ascii("GIF89a"), ...this.size, 0xf7, 0, 0],
      table,
      [0x21, 0xff, 11, ...ascii("NETSCAPE2.0"), 3, 1, 0, 0, 0],
    ];
  }

  add(image) {
    const pixels = new Uint32Array(image.data.buffer);
    const indices = new Uint8Array(pixels.length).fill(GIF_UNCHANGED);
    for (let at = 0; at < pixels.length; at++) {
      const pixel = pixels[at];
      if (this.previous && this.previous[at] === pixel) continue;
      indices[at] = this.nearest.get(pixel & 0xffffff) ?? this.#match(pixel & 0xffffff);
    }
    this.previous = pixels;
    const control = [0x21, 0xf9, 4, 0x05, ...this.delay, GIF_UNCHANGED, 0];
    const frame = [...control, 0x2c, 0, 0, 0, 0, ...this.size, 0, 8];
    const bytes = lzw(indices);
    for (let at = 0; at < bytes.length; at += 255) {
      const block = bytes.slice(at, at + 255);
      frame.push(block.length, ...block);
    }
    frame.push(0);
    this.parts.push(Uint8Array.from(frame));
  }

  blob() {
    const parts = [...this.parts, [0x3b]].map((part) => Uint8Array.from(part));
    return new Blob(parts, { type: "image/gif" });
  }

  #match(pixel) {
    const [red, green, blue] = [pixel & 255, (pixel >> 8) & 255, pixel >> 16];
    const errors = this.palette.map(([r, g, b]) => Math.hypot(r - red, g - green, b - blue));
    this.nearest.set(pixel, errors.indexOf(Math.min(...errors)));
    return this.nearest.get(pixel);
  }
}
