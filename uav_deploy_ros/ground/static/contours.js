// Contours, with their heights written along them.

const BROWN = "#6b3f10";
const LABELS_APART = 60;

export function paintContours(pen, at, { contours }, { width, height }) {
  const lines = contours.map((line) => ({ ...line, points: line.points_m.map(at) }));
  pen.save();
  pen.setLineDash([]);
  for (const { points, bold } of lines) {
    Object.assign(pen, { strokeStyle: BROWN, lineWidth: bold ? 1.5 : 0.6 });
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.stroke();
  }
  const font = `700 12px ${getComputedStyle(document.body).fontFamily}`;
  Object.assign(pen, { font, fillStyle: BROWN, strokeStyle: "#fff", lineWidth: 4 });
  const taken = [];
  for (const { points, amsl_m: amsl } of lines.sort((a, b) => b.bold - a.bold)) {
    for (const [x, y] of points) {
      const inView = x > 20 && y > 10 && x < width - 20 && y < height - 10;
      const near = ([u, v, other]) => Math.hypot(u - x, v - y) < LABELS_APART * (other === amsl ? 5 : 1);
      if (!inView || taken.some(near)) continue;
      taken.push([x, y, amsl]);
      pen.strokeText(amsl, x, y);
      pen.fillText(amsl, x, y);
    }
  }
  pen.restore();
}
