// Saves what the map shows, with a legend, as a picture or an animation.

const PNG_DENSITY = 3;
const GIF_FRAME_MS = 100;
const GIF_MOST_PX = 720;

/** Draw `frame` as the viewer shows it, on the painter that `makePainter(width, height)` gives. */
function paintFigure(view, frame, makePainter) {
  const { camera, scene, layers } = view;
  const legend = layOutLegend(frame.caption, layers, camera.width);
  const painter = makePainter(camera.width, camera.height + legend.height);
  const blank = (top, height) => painter.shapes([rectangle(0, top, camera.width + 2, height + 2)], { fill: STYLE.floor });
  blank(0, camera.height);
  new Picture(painter, camera, scene, frame, view).draw();
  blank(camera.height, legend.height);
  legend.draw(painter, camera.height);
  return painter;
}

function paintCanvas(view, frame, density) {
  const canvas = document.createElement("canvas");
  canvas.getContext("2d", { willReadFrequently: true });
  paintFigure(view, frame, (width, height) => new CanvasPainter(canvas, width, height, density));
  return canvas;
}

async function animate(view, frames) {
  const inks = Object.values(STYLE).flat().filter((value) => typeof value === "string");
  const strengths = [1, 0.8, 0.08, ...Object.values(TINTS)];
  const colours = [...new Set(inks.flatMap((ink) => strengths.map((strength) => tint(ink, strength))))];
  const density = Math.min(1, GIF_MOST_PX / Math.max(view.camera.width, view.camera.height));
  let writer;
  for (const [index, frameAt] of frames.entries()) {
    const canvas = paintCanvas(view, frameAt(), density);
    writer ??= new GifWriter(canvas.width, canvas.height, colours, GIF_FRAME_MS);
    writer.add(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height));
    toast(`Drawing frame ${index + 1} of ${frames.length}`);
    await new Promise((resume) => setTimeout(resume));
  }
  return writer.blob();
}

function download(blob, name) {
  const link = document.createElement("a");
  Object.assign(link, { href: URL.createObjectURL(blob), download: name }).click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** `source.csv()` gives the tasks as a Blob, and `source.frames()` a function for each GIF frame. */
function offerExports(viewer, source) {
  const makers = {
    png: (view) => new Promise((done) => paintCanvas(view, viewer.frame, PNG_DENSITY).toBlob(done)),
    svg: (view) => paintFigure(view, viewer.frame, (...size) => new SvgPainter(...size)).blob(),
    pdf: (view) => paintFigure(view, viewer.frame, (...size) => new PdfPainter(...size)).blob(),
    gif: (view) => animate(view, source.frames()),
    csv: () => source.csv(),
  };
  addEventListener("click", async (event) => {
    if (!event.target.matches("#export summary")) byId("export").open = false;
    const kind = event.target.dataset.export;
    if (!kind || !viewer.frame) return;
    const { scene, chosen } = viewer;
    const view = { scene, chosen, camera: viewer.camera.cropped(scene.rows), layers: new Set(viewer.layers) };
    const name = `${scene.title.replace(/\.\w+$/, "")}.${kind}`;
    try {
      download(await makers[kind](view), name);
      toast(`Saved ${name}`);
    } catch (error) {
      toast(`Could not save ${name}: ${error.message}`, "alarm");
    }
  });
}
