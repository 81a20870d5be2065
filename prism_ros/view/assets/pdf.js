// A painter that writes a one-page vector PDF. Its built-in font has Latin-1 letters only.

const BEZIER_CIRCLE = 0.5523;
const operands = (...values) => values.flat().map(rounded).join(" ");
const pdfColour = (colour) => channels(colour).map((value) => (value / 255).toFixed(3)).join(" ");

class PdfPainter {
  constructor(width, height) {
    this.size = operands(width, height);
    this.operators = [`1 0 0 -1 0 ${rounded(height)} cm 1 J 1 j`];
  }

  shapes(outlines, style) {
    if (!outlines.length) return;
    for (const points of outlines) {
      const trace = points.map((point, index) => `${operands(point)} ${index ? "l" : "m"}`);
      this.operators.push(trace.join(" ") + (style.fill ? " h" : ""));
    }
    this.#ink(style, this.operators.length - outlines.length);
  }

  circle([x, y], radius, style) {
    const quarters = [[1, 0], [0, 1], [-1, 0], [0, -1]].map(([cos, sin]) => {
      const point = (along, across) => [
        x + radius * (along * cos - across * sin), y + radius * (along * sin + across * cos),
      ];
      return `${operands(point(1, BEZIER_CIRCLE), point(BEZIER_CIRCLE, 1), point(0, 1))} c`;
    });
    this.operators.push(`${operands(x + radius, y)} m ${quarters.join(" ")} h`);
    this.#ink(style, this.operators.length - 1);
  }

  text(text, [x, y], { fill, size, centred, halo }) {
    const latin = text.replace(/[^ -~\xa0-\xff]/gu, "?");
    const hex = [...latin].map((letter) => letter.charCodeAt(0).toString(16)).join("");
    const left = centred ? x - textWidth(latin, size) / 2 : x;
    const show = (mode) =>
      `BT /F ${rounded(size)} Tf ${mode} Tr 1 0 0 -1 ${operands(left, y)} Tm <${hex}> Tj ET`;
    if (halo) this.operators.push(`${pdfColour(STYLE.floor)} RG 3 w [] 0 d ${show(1)}`);
    this.operators.push(`${pdfColour(fill)} rg ${show(0)}`);
  }

  walls(rows, camera) {
    this.shapes(wallOutlines(rows, camera), { fill: STYLE.wall });
  }

  blob() {
    const content = this.operators.join("\n");
    const objects = [
      "<</Type/Catalog/Pages 2 0 R>>",
      "<</Type/Pages/Kids[3 0 R]/Count 1>>",
      `<</Type/Page/Parent 2 0 R/MediaBox[0 0 ${this.size}]/Contents 4 0 R` +
        "/Resources<</Font<</F 5 0 R>>>>>>",
      `<</Length ${content.length}>>\nstream\n${content}\nendstream`,
      "<</Type/Font/Subtype/Type1/BaseFont/Helvetica-Bold/Encoding/WinAnsiEncoding>>",
    ];
    let file = "%PDF-1.4\n";
    let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
    objects.forEach((object, index) => {
      table += `${String(file.length).padStart(10, "0")} 00000 n \n`;
      file += `${index + 1} 0 obj\n${object}\nendobj\n`;
    });
    const trailer = `trailer\n<</Size ${objects.length + 1}/Root 1 0 R>>\nstartxref\n`;
    return new Blob([file, table, trailer, `${file.length}\n%%EOF\n`], { type: "application/pdf" });
  }

  /** Paint the path that begins at `start`. PDF wants colours set before a path, not within it. */
  #ink({ fill, stroke, width = 1, dash = [] }, start) {
    const filling = fill ? `${pdfColour(fill)} rg ` : "";
    const pen = stroke ? `${pdfColour(stroke)} RG ${rounded(width)} w [${operands(dash)}] 0 d` : "";
    this.operators.splice(start, 0, filling + pen);
    this.operators.push(fill && stroke ? "B" : fill ? "f" : "S");
  }
}
