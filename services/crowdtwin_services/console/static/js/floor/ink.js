// Colours, lines and labels on a canvas. The colours are those of base.css.

/** The style of labels that belong to a plan. */
export const PLANNED = { ink: "page", plate: "accent", urgent: true };

const colours = new Map();

export function colour(name) {
  if (!colours.has(name)) colours.set(name, getComputedStyle(document.body).getPropertyValue(`--${name}`));
  return colours.get(name);
}

export function stroke(context, path, name, width, dashes = []) {
  context.strokeStyle = colour(name);
  context.lineWidth = width;
  context.setLineDash(dashes);
  context.stroke(path);
  context.setLineDash([]);
}

export function fill(context, path, name) {
  context.fillStyle = colour(name);
  context.fill(path, "evenodd");
}

export function circle(x, y, radius) {
  const path = new Path2D();
  path.arc(x, y, radius, 0, 2 * Math.PI);
  return path;
}

const shortened = (text) => (text.length > 40 ? `${text.slice(0, 39)}…` : text);

/** The width and height of a label's plate. */
export function labelSize(context, text) {
  context.font = `600 12px ${colour("font")}`;
  return [context.measureText(shortened(text)).width + 12, 20];
}

/** Text on a plate, centred on a spot; `turn` is in quarters of a circle. */
export function label(context, text, x, y, { ink = "text", plate = "plate", turn = 0 } = {}) {
  const [width, height] = labelSize(context, text);
  context.save();
  context.translate(x, y);
  context.rotate((turn * Math.PI) / 2);
  Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  const path = new Path2D();
  path.roundRect(-width / 2, -height / 2, width, height, 4);
  fill(context, path, plate);
  context.fillStyle = colour(ink);
  context.fillText(shortened(text), 0, 0.5);
  context.restore();
}

/** Fills a shape with slanted lines, or with a grid of them. */
export function hatch(context, plot, path, { crossed = false } = {}) {
  const lines = new Path2D();
  for (let x = -plot.height; x < plot.width; x += crossed ? 16 : 9) {
    lines.moveTo(x, plot.height);
    lines.lineTo(x + plot.height, 0);
    if (!crossed) continue;
    lines.moveTo(x, 0);
    lines.lineTo(x + plot.height, plot.height);
  }
  context.save();
  context.clip(path, "evenodd");
  stroke(context, lines, "hatch", 1);
  context.restore();
}
