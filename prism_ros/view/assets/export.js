// Saves what the map shows, with a legend, as a picture.

const PNG_DENSITY = 3;

/** Draw `frame` as the viewer shows it, on the painter that `makePainter(width, height)` gives. */
function paintFigure(view, frame, makePainter) {
  const { camera, scene } = view;
  const legend = layOutLegend(frame.caption, legendMarks(view, frame), camera.width);
  const painter = makePainter(camera.width, camera.height + legend.height);
  const blank = (top, height) => painter.shapes([rectangle(0, top, camera.width + 2, height + 2)], { fill: STYLE.floor });
  blank(0, camera.height);
  new Picture(painter, camera, scene, frame, view).draw();
  blank(camera.height, legend.height);
  legend.draw(painter, camera.height);
  return painter;
}

function paintPng(view, frame) {
  const canvas = document.createElement("canvas");
  paintFigure(view, frame, (width, height) => new CanvasPainter(canvas, width, height, PNG_DENSITY));
  return new Promise((done) => canvas.toBlob(done));
}

function download(blob, name) {
  const link = document.createElement("a");
  Object.assign(link, { href: URL.createObjectURL(blob), download: name }).click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** `tasksCsv()` gives the tasks as a Blob. */
function offerExports(viewer, tasksCsv) {
  const makers = {
    png: (view) => paintPng(view, viewer.frame),
    svg: (view) => paintFigure(view, viewer.frame, (...size) => new SvgPainter(...size)).blob(),
    csv: tasksCsv,
  };
  byId("show-commands").addEventListener("click", () => openDialog("commands"));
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
