// Which part of the map a canvas shows, and the gestures that change it.

const MOST_PX_PER_CELL = 160;
const FIT_MARGIN_PX = 16;
const CLICK_SLOP_PX = 5;

class Camera {
  /** The map's upper left corner is at pixel (left, top), and a cell is `scale` pixels wide. */
  constructor(width, height, scale = 1, left = 0, top = 0) {
    Object.assign(this, { width, height, scale, left, top, fitted: true });
  }

  toPixel([column, row]) {
    return [this.left + (column + 0.5) * this.scale, this.top + (row + 0.5) * this.scale];
  }

  toPlace([x, y]) {
    return [(x - this.left) / this.scale - 0.5, (y - this.top) / this.scale - 0.5];
  }

  sees(place) {
    const [x, y] = this.toPixel(place);
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }

  fit(rows) {
    const room = (pixels) => Math.max(pixels - 2 * FIT_MARGIN_PX, 1);
    this.scale = Math.min(room(this.width) / rows[0].length, room(this.height) / rows.length,
      MOST_PX_PER_CELL / 2);
    this.leastScale = this.scale / 2;
    this.centreOn([rows[0].length / 2 - 0.5, rows.length / 2 - 0.5]);
    this.fitted = true;
  }

  centreOn(place) {
    const [x, y] = this.toPixel(place);
    this.pan(this.width / 2 - x, this.height / 2 - y);
  }

  pan(right, down) {
    Object.assign(this, { left: this.left + right, top: this.top + down, fitted: false });
  }

  zoom(factor, about = [this.width / 2, this.height / 2]) {
    const place = this.toPlace(about);
    this.scale = clamp(this.scale * factor, this.leastScale, MOST_PX_PER_CELL);
    const [x, y] = this.toPixel(place);
    this.pan(about[0] - x, about[1] - y);
  }

  /** The same view without the empty space around the map. */
  cropped(rows) {
    const edge = 4;
    const [right, bottom] = this.toPixel([rows[0].length - 0.5, rows.length - 0.5]);
    const [left, top] = [Math.max(this.left - edge, 0), Math.max(this.top - edge, 0)];
    const width = Math.max(Math.ceil(Math.min(right + edge, this.width) - left), 160);
    const height = Math.max(Math.ceil(Math.min(bottom + edge, this.height) - top), 1);
    return new Camera(width, height, this.scale, this.left - left, this.top - top);
  }
}

/** Drag pans, and the wheel or a pinch zooms. `on` has moved(), hover(place) and click(place).
 * While `on.aimer()` gives a tool, a drag of one pointer goes to that in place of panning. */
function watchGestures(canvas, camera, on) {
  const pointers = new Map();
  let travelled = 0;
  let aimer = null;
  let pressedAt = null;
  const pixelOf = (event) => [event.offsetX, event.offsetY];
  const dropAim = () => {
    aimer?.aim(null);
    aimer = null;
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    dropAim();
    if (!pointers.size) [aimer, pressedAt] = [on.aimer(), camera.toPlace(pixelOf(event))];
    pointers.set(event.pointerId, pixelOf(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [now, before] = [pixelOf(event), pointers.get(event.pointerId)];
    if (!before) return on.hover(camera.toPlace(now));
    const other = [...pointers.values()].find((pixel) => pixel !== before);
    pointers.set(event.pointerId, now);
    travelled += distance(now, before);
    if (other) camera.zoom(distance(now, other) / (distance(before, other) || 1), other);
    else if (aimer) aimer.aim(pressedAt, camera.toPlace(now));
    else if (travelled > CLICK_SLOP_PX) camera.pan(now[0] - before[0], now[1] - before[1]);
    return on.moved();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId)) return;
    const [place, aimed] = [camera.toPlace(pixelOf(event)), aimer];
    dropAim();
    // Escape during the drag has put the tool away.
    if (aimed) aimed === on.aimer() && aimed.click(pressedAt, place);
    else if (travelled <= CLICK_SLOP_PX) on.click(place);
  });
  canvas.addEventListener("pointercancel", (event) => {
    pointers.delete(event.pointerId);
    dropAim();
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.zoom(Math.exp(-pixels / 400), pixelOf(event));
    on.moved();
  }, { passive: false });
}
